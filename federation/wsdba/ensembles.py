"""Our own registrations as a signed ensemble, straight from the journal."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import chain, islice
from typing import NamedTuple

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone
from lxml import etree

from federation.wsdba import records, signatures
from federation.wsdba.elements import VERSION, E, Element, spelt
from federation.wsdba.records import Action
from registrations.core.errors import ConflictError, InvalidError
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.journal.models import Entry
from registrations.journal.selectors import chain_of, entries_of, latest_entries

CURSOR_LIFE = timedelta(hours=72)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ROOT = etree.tostring(E.RegistrationRecordEnsemble(version=VERSION), method="c14n")
_OPENING, _CLOSING = _ROOT[: _ROOT.index(b"</")], _ROOT[_ROOT.index(b"</") :]
_DECLARATIONS = _OPENING[_OPENING.index(b" xmlns") : _OPENING.index(b" version")]


class Cursor(NamedTuple):
    """A place in our journal, and when we gave it out."""

    at: datetime
    serial: int

    @classmethod
    def now(cls) -> "Cursor":
        return cls(timezone.now(), chain_of(settings.TVWS_CODE).serial)

    @classmethod
    def read(cls, transaction_id: str) -> "Cursor":
        """One of ours, or milliseconds since 1970, which is what other databases give."""
        found = re.fullmatch(r"(\d{1,14})(?:-(\d{1,15})-([0-9a-f]{8}))?", transaction_id, re.ASCII)
        if not found:
            raise InvalidError("This is not a transaction id.")
        at = _EPOCH + timedelta(milliseconds=int(found[1]))
        if at > timezone.now() + timedelta(minutes=5):
            raise InvalidError("This transaction id is in the future.")
        if found[2]:
            cursor = cls(at, int(found[2]))
        else:
            before = entries_of(settings.TVWS_CODE).filter(at__lt=at.replace(microsecond=0))
            cursor = cls(at, before.values_list("serial", flat=True).last() or 0)
        # A database that was restored may have other changes under the same serial.
        if timezone.now() - at > CURSOR_LIFE or (found[2] and found[3] != cursor._mark()):
            raise ConflictError("This transaction id is stale. Start again from a whole file.")
        return cursor

    def __str__(self) -> str:
        return f"{(self.at - _EPOCH) // timedelta(milliseconds=1)}-{self.serial}-{self._mark()}"

    def _mark(self) -> str:
        entry = entries_of(settings.TVWS_CODE).filter(serial=self.serial)
        return (entry.values_list("hash", flat=True).first() or "0" * 8)[:8]


def registration_elements(since: Cursor | None, until: Cursor) -> Iterator[Element]:
    """Without ``since``, every active record. One that never protected is not told."""
    so_far = _registrations().filter(serial__lte=until.serial)
    latest = latest_entries(so_far).filter(serial__gt=since.serial if since else 0).iterator()
    while batch := list(islice(latest, 500)):
        told = _ever_active(batch, until.serial, since.serial) if since else {}
        for entry in batch:
            record = entry.content["record"]
            if record["kind"] not in records.CARRIED_KINDS:
                continue
            if record["status"] == Status.ACTIVE:
                yield records.element_of(
                    record, Action.MODIFY if told.get(record["id"]) else Action.ADD
                )
            elif record["id"] in told:
                yield records.element_of(record, Action.DELETE)


def signed_ensemble(
    registrations: Iterator[Element], since: Cursor | None, until: Cursor
) -> Iterator[bytes]:
    first = since.at if since else _registrations().values_list("at", flat=True).first()
    description = E.EnsembleDescription(
        E.Registrar(settings.TVWS_CODE),
        E.GenerationDate(spelt(until.at)),
        E.Scope("INC" if since else "ALL"),
        E.RecordsFrom(spelt(first or until.at)),
        E.RecordsTo(spelt(until.at)),
    )
    children = chain([description], registrations, [E.NextTransactionID(str(until))])
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n'
    yield from signatures.sign_stream(chain([_OPENING], map(_canonical, children)), _CLOSING)


def within(since: Cursor, entries: int) -> Cursor:
    """The present, or as far toward it as so many changes go."""
    now = Cursor.now()
    later = _registrations().filter(serial__range=(since.serial + 1, now.serial))
    beyond = later.values_list("serial", flat=True)[entries:].first()
    return now if beyond is None else Cursor(now.at, beyond - 1)


def _registrations() -> QuerySet[Entry]:
    return entries_of(settings.TVWS_CODE).filter(record_type=Registration.record_type)


def _ever_active(batch: list[Entry], until: int, since: int) -> dict[str, bool]:
    """The records that have ever been active, and whether each was at the cursor."""
    versions = Entry.objects.filter(record_id__in=[each.record_id for each in batch])
    told: dict[str, bool] = {}
    for entry in sorted(versions, key=lambda each: each.serial):
        if entry.administrator == settings.TVWS_CODE and entry.serial <= until:
            is_active = entry.content["record"]["status"] == Status.ACTIVE
            if entry.serial <= since and (is_active or entry.record_id in told):
                told[entry.record_id] = is_active
            elif is_active:
                told.setdefault(entry.record_id, False)
    return told


def _canonical(child: Element) -> bytes:
    """As it is inside the root, which has already declared the namespaces."""
    return etree.tostring(child, method="c14n").replace(_DECLARATIONS, b"", 1) + b"\n"
