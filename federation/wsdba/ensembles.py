"""Write our own registrations as a signed ensemble, streamed from the journal."""

from collections.abc import Iterator
from itertools import chain, islice

from django.conf import settings
from django.db.models import QuerySet
from lxml import etree

from federation.wsdba import records, signatures
from federation.wsdba.constants import VERSION
from federation.wsdba.cursors import Cursor
from federation.wsdba.elements import E, Element, format_time
from federation.wsdba.records import RecordAction
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.journal.models import Entry
from registrations.journal.selectors import entries_of, latest_entries

_BATCH_SIZE = 500
# An ensemble is never built as one tree. Its root's tags are cut from an empty root in canonical
# form, and each child is written between them.
_EMPTY_ROOT = etree.tostring(E.RegistrationRecordEnsemble(version=VERSION), method="c14n")
_START_TAG = _EMPTY_ROOT[: _EMPTY_ROOT.index(b"</")]
_END_TAG = _EMPTY_ROOT.removeprefix(_START_TAG)
_NAMESPACE_DECLARATIONS = _START_TAG[_START_TAG.index(b" xmlns") : _START_TAG.index(b" version")]


def registration_elements(since: Cursor | None, until: Cursor) -> Iterator[Element]:
    """Yield the changes between two cursors, or every active record if `since` is None.

    A record that has never been active is left out, even as a deletion.
    """
    entries = _registration_entries().filter(serial__lte=until.serial)
    latest = latest_entries(entries).filter(serial__gt=since.serial if since else 0).iterator()
    while batch := list(islice(latest, _BATCH_SIZE)):
        ever_active, active_before = _active_ids(batch, since, until)
        for entry in batch:
            record = entry.content["record"]
            if record["kind"] not in records.CARRIED_KINDS:
                continue
            if record["status"] == Status.ACTIVE:
                action = RecordAction.MODIFY if record["id"] in active_before else RecordAction.ADD
                yield records.write_registration(record, action)
            elif record["id"] in ever_active:
                yield records.write_registration(record, RecordAction.DELETE)


def signed_ensemble(
    registrations: Iterator[Element], since: Cursor | None, until: Cursor
) -> Iterator[bytes]:
    """Yield the document in pieces. Its scope is ALL if `since` is None, and otherwise INC."""
    first = since.at if since else _registration_entries().values_list("at", flat=True).first()
    description = E.EnsembleDescription(
        E.Registrar(settings.TVWS_CODE),
        E.GenerationDate(format_time(until.at)),
        E.Scope("INC" if since else "ALL"),
        E.RecordsFrom(format_time(first or until.at)),
        E.RecordsTo(format_time(until.at)),
    )
    children = chain([description], registrations, [E.NextTransactionID(str(until))])
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n'
    yield from signatures.sign_stream(chain([_START_TAG], map(_canonical, children)), _END_TAG)


def cursor_after(since: Cursor, max_entries: int) -> Cursor:
    """Return the present cursor, or an earlier one if more entries than this follow `since`."""
    now = Cursor.now()
    later = _registration_entries().filter(serial__range=(since.serial + 1, now.serial))
    first_excluded = later.values_list("serial", flat=True)[max_entries:].first()
    return now if first_excluded is None else Cursor(now.at, first_excluded - 1)


def _registration_entries() -> QuerySet[Entry]:
    return entries_of(settings.TVWS_CODE).filter(record_type=Registration.record_type)


def _active_ids(
    batch: list[Entry], since: Cursor | None, until: Cursor
) -> tuple[set[str], set[str]]:
    """Return which of the batch's records were ever active, and which were active at `since`.

    A whole ensemble only adds records, so without `since` both sets are empty.
    """
    ever_active: set[str] = set()
    active_before: set[str] = set()
    if since is None:
        return ever_active, active_before
    versions = Entry.objects.filter(record_id__in=[entry.record_id for entry in batch])
    for entry in sorted(versions, key=lambda version: version.serial):
        if entry.administrator != settings.TVWS_CODE or entry.serial > until.serial:
            continue
        if entry.content["record"]["status"] == Status.ACTIVE:
            ever_active.add(entry.record_id)
            if entry.serial <= since.serial:
                active_before.add(entry.record_id)
        elif entry.serial <= since.serial:
            active_before.discard(entry.record_id)
    return ever_active, active_before


def _canonical(child: Element) -> bytes:
    """Return a child's canonical XML, without the namespaces that the root already declares."""
    return etree.tostring(child, method="c14n").replace(_NAMESPACE_DECLARATIONS, b"", 1) + b"\n"
