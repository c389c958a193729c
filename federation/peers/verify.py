"""Proving what we hold: the chains, the rows against them, and the copies against signed heads."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple

from django.conf import settings
from django.db import connection

from federation.errors import UntrustworthyError
from federation.peers.apply import read
from federation.peers.lost_records import unreleased_entries
from federation.peers.messages import kept_head, read_entry
from federation.peers.models import Peer, Protocol
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.core.hashing import digest_with, hash_of
from registrations.filings.models import Registration
from registrations.journal.models import NO_HASH, Chain, Entry
from registrations.journal.published import Published, record_from_entry
from registrations.journal.selectors import chain_of, entries_of, latest_entries
from registrations.orders.models import OrderKind
from registrations.orders.selectors import in_force
from registrations.replication import TYPES


class Finding(NamedTuple):
    administrator: str
    serial: int
    records: int
    faults: list[str]


def verify() -> list[Finding]:
    with consistent_read():
        codes = {
            *Chain.objects.values_list("administrator", flat=True),
            *(
                code
                for model in TYPES.values()
                for code in model.objects.values_list("administrator", flat=True).distinct()
            ),
            *Entry.objects.values_list("administrator", flat=True).distinct(),
            *Peer.objects.values_list("code", flat=True),
        } - {settings.TVWS_CODE}
        return [_verify(chain_of(code)) for code in (settings.TVWS_CODE, *sorted(codes))]


@contextmanager
def consistent_read() -> Iterator[None]:
    """A read-only view of one commit. ``atomic`` would take SQLite's write lock for all of it."""
    if connection.in_atomic_block:
        yield
        return
    isolated = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ" if isolated else "BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _verify(chain: Chain) -> Finding:
    own = chain.administrator == settings.TVWS_CODE
    faults = list(_chain_faults(chain, whole=own))
    # Rows cannot be judged by a journal that is itself damaged.
    faults = faults or [fault for model in TYPES.values() for fault in _row_faults(chain, model)]
    faults += _removal_faults(chain)
    if not own:
        faults += _head_faults(chain)
    records = Registration.objects.filter(administrator=chain.administrator).count()
    return Finding(chain.administrator, chain.serial, records, faults)


def _chain_faults(chain: Chain, *, whole: bool) -> Iterator[str]:
    """A peer's journal has gaps where we took its snapshot; ours has none."""
    serial, last_hash = 0, NO_HASH
    for entry in entries_of(chain.administrator).iterator():
        if hash_of(entry.text) != entry.hash or not _indexed_truly(entry):
            yield f"Entry {entry.serial} has been altered."
        elif entry.serial == serial + 1 and entry.content["previous"] != last_hash:
            yield f"Entry {entry.serial} does not follow from entry {serial}."
        if whole and entry.serial != serial + 1:
            yield f"Entries {serial + 1} to {entry.serial - 1} are missing."
        serial, last_hash = entry.serial, entry.hash
    if (serial, last_hash) != (chain.serial, chain.hash):
        yield f"The journal ends at entry {serial}, which is not the end that was recorded."
    hashes = latest_entries(entries_of(chain.administrator)).values_list("hash", flat=True)
    if digest_with(NO_HASH, added=hashes.iterator()) != chain.digest:
        yield "The records do not add up to the recorded digest."


def _indexed_truly(entry: Entry) -> bool:
    try:
        content = entry.content
        written = (content["serial"], content["type"], content["id"], "previous" in content)
    except (ValueError, KeyError, TypeError):
        return False
    return written == (entry.serial, entry.record_type, entry.record_id, True)


def _row_faults(chain: Chain, model: type[Published]) -> Iterator[str]:
    expected, name, lost = {}, model.record_type.capitalize(), _lost_records(chain)
    in_effect = entries_of(chain.administrator).filter(record_type=model.record_type, set_aside="")
    for entry in latest_entries(in_effect).iterator():
        try:
            expected[entry.record_id] = record_from_entry(entry, model)
        except InvalidError as error:
            yield f"Entry {entry.serial} cannot be read. {error}"
    for row in model.objects.filter(administrator=chain.administrator).iterator():
        record = expected.pop(row.id, None)
        if record is None and row.orphan:
            record = lost.get((model.record_type, row.id))
        if record is None:
            yield f"{name} {row.id} is not in the journal."
        elif _differs(row, record):
            yield f"{name} {row.id} differs from its last entry in the journal."
    for record_id in expected:
        yield f"{name} {record_id} is in the journal, but its row is missing."


def _lost_records(chain: Chain) -> dict[tuple[str, str], Record]:
    lines = (each.text.encode() for each in unreleased_entries(chain.administrator))
    entries = (read(read_entry(line, Peer(code=chain.administrator))) for line in lines)
    return {(e.record_type, e.record_id): row["record"] for e, row in entries if row}


def _differs(row: Published, record: Record) -> bool:
    rebuilt = copy(row)
    rebuilt.set_record(record)
    # A place's state comes from a map, which a later version may draw differently.
    columns = (field.attname for field in row._meta.concrete_fields if field.name != "state")
    return any(getattr(row, column) != getattr(rebuilt, column) for column in columns)


def _removal_faults(chain: Chain) -> Iterator[str]:
    held = Registration.objects.filter(administrator=chain.administrator)
    ordered = held.filter(id__in=in_force(OrderKind.REMOVE).values("subject"))
    marked = held.exclude(removed_by="")
    for registration_id in sorted({each.id for each in ordered} ^ {each.id for each in marked}):
        yield f"Registration {registration_id} does not match the directives in force."


def _head_faults(chain: Chain) -> Iterator[str]:
    peer = Peer.objects.filter(code=chain.administrator).first()
    if peer and peer.speaks == Protocol.WSDBA:
        return
    if peer is None or not peer.head:
        if chain.serial:
            yield "We hold its records, but no head signed with its key. Run “tvws sync”."
        return
    try:
        head = kept_head(peer)
    except UntrustworthyError as error:
        yield f"The head that we kept fails. {error}"
        return
    if (head["serial"], head["hash"], head["digest"]) != (chain.serial, chain.hash, chain.digest):
        yield "Our copies are not what its head signed."
