"""The checks of `tvws verify`, which find data that was changed outside the journal.

Each administrator's hash chain is checked, then its rows against the chain, and for a peer the
chain against the last head that the peer signed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple

from django.conf import settings
from django.db import connection

from federation.errors import UntrustworthyError
from federation.peers.apply import RecordKey, parse_entry
from federation.peers.lost_records import unreleased_entries
from federation.peers.messages import read_entry, stored_head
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

_FAULTS_SHOWN = 20


class Finding(NamedTuple):
    """The result of verifying one administrator's records. No faults means that they are sound."""

    administrator: str
    serial: int
    records: int
    faults: list[str]

    @property
    def lines(self) -> list[str]:
        """The verdict, followed by the first few faults."""
        verdict = f"{len(self.faults):,} FAULTS" if self.faults else "sound"
        counts = f"{self.records:,} records at serial {self.serial:,}"
        faults = (f"  {fault}" for fault in self.faults[:_FAULTS_SHOWN])
        return [f"{self.administrator}: {counts}: {verdict}.", *faults]


def verify() -> list[Finding]:
    """Verify our own records, and then each other administrator's."""
    with consistent_read():
        codes = [settings.TVWS_CODE, *sorted(_other_administrators())]
        return [_verify_administrator(chain_of(code)) for code in codes]


def _other_administrators() -> set[str]:
    """Return every other code in any table, so that rows without a chain are found too."""
    codes = set(Peer.objects.values_list("code", flat=True))
    for rows in (Chain.objects, Entry.objects, *(model.objects for model in TYPES.values())):
        codes.update(rows.values_list("administrator", flat=True).distinct())
    return codes - {settings.TVWS_CODE}


@contextmanager
def consistent_read() -> Iterator[None]:
    """Make all the queries inside the block see the database as it was at one moment.

    `transaction.atomic` is not used, because on SQLite it would block every writer meanwhile.
    """
    if connection.in_atomic_block:
        yield
        return
    is_postgresql = connection.vendor == "postgresql"
    begin = "BEGIN ISOLATION LEVEL REPEATABLE READ" if is_postgresql else "BEGIN DEFERRED"
    with connection.cursor() as cursor:
        cursor.execute(begin)
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _verify_administrator(chain: Chain) -> Finding:
    is_ours = chain.administrator == settings.TVWS_CODE
    # A peer's chain has gaps where we started from its snapshot. Ours has none.
    faults = list(_chain_faults(chain, allow_gaps=not is_ours))
    # Rows cannot be checked against a journal that is itself damaged.
    if not faults:
        lost = _lost_records(chain)
        for model in TYPES.values():
            faults += _row_faults(chain, model, lost)
    faults += _removal_faults(chain)
    if not is_ours:
        faults += _head_faults(chain)
    records = Registration.objects.filter(administrator=chain.administrator).count()
    return Finding(chain.administrator, chain.serial, records, faults)


def _chain_faults(chain: Chain, *, allow_gaps: bool) -> Iterator[str]:
    """Check each entry's hash and its link to the one before, then the chain's end and digest."""
    serial = 0
    last_hash = NO_HASH
    for entry in entries_of(chain.administrator).iterator():
        if hash_of(entry.text) != entry.hash or not _columns_match_text(entry):
            yield f"Entry {entry.serial} has been altered."
        elif entry.serial == serial + 1 and entry.content["previous"] != last_hash:
            yield f"Entry {entry.serial} does not follow from entry {serial}."
        if not allow_gaps and entry.serial != serial + 1:
            yield f"Entries {serial + 1} to {entry.serial - 1} are missing."
        serial = entry.serial
        last_hash = entry.hash
    if serial != chain.serial or last_hash != chain.hash:
        yield f"The journal ends at entry {serial}, which is not the end that was recorded."
    hashes = latest_entries(entries_of(chain.administrator)).values_list("hash", flat=True)
    if digest_with(NO_HASH, added=hashes.iterator()) != chain.digest:
        yield "The records do not add up to the recorded digest."


def _columns_match_text(entry: Entry) -> bool:
    """Return whether the entry's text is well formed, and agrees with its indexed columns."""
    try:
        content = entry.content
        in_text = (content["serial"], content["type"], content["id"])
    except (ValueError, KeyError, TypeError):
        return False
    return "previous" in content and in_text == (entry.serial, entry.record_type, entry.record_id)


def _row_faults(
    chain: Chain, model: type[Published], lost: dict[RecordKey, Record]
) -> Iterator[str]:
    """Compare each row of this model with the latest usable entry about it."""
    name = model.record_type.capitalize()
    expected = {}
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
        elif _differs_from_record(row, record):
            yield f"{name} {row.id} differs from its last entry in the journal."
    for record_id in expected:
        yield f"{name} {record_id} is in the journal, but its row is missing."


def _lost_records(chain: Chain) -> dict[RecordKey, Record]:
    """Return the last version of each record that the peer lost and that we still protect."""
    peer = Peer(code=chain.administrator)
    records = {}
    for lost in unreleased_entries(peer.code):
        entry, columns = parse_entry(read_entry(lost.text.encode(), peer))
        if columns:
            records[entry.record_type, entry.record_id] = columns["record"]
    return records


def _differs_from_record(row: Published, record: Record) -> bool:
    rebuilt = copy(row)
    rebuilt.set_record(record)
    # A place's state comes from a map, which a later version may draw differently.
    columns = (field.attname for field in row._meta.concrete_fields if field.name != "state")
    return any(getattr(row, column) != getattr(rebuilt, column) for column in columns)


def _removal_faults(chain: Chain) -> Iterator[str]:
    """Check that exactly the registrations under a removal directive are marked as removed."""
    registrations = Registration.objects.filter(administrator=chain.administrator)
    subjects = in_force(OrderKind.REMOVE).values("subject")
    ordered = set(registrations.filter(id__in=subjects).values_list("id", flat=True))
    marked = set(registrations.exclude(removed_by="").values_list("id", flat=True))
    for registration_id in sorted(ordered ^ marked):
        yield f"Registration {registration_id} does not match the directives in force."


def _head_faults(chain: Chain) -> Iterator[str]:
    """Check our copy of a peer's log against its signed head. A WSDBA peer has no head."""
    peer = Peer.objects.filter(code=chain.administrator).first()
    if peer and peer.speaks == Protocol.WSDBA:
        return
    if peer is None or not peer.head:
        if chain.serial:
            yield "We hold its records, but no head signed with its key. Run “tvws sync”."
        return
    try:
        head = stored_head(peer)
    except UntrustworthyError as error:
        yield f"The head that we kept fails. {error}"
        return
    if (head["serial"], head["hash"], head["digest"]) != (chain.serial, chain.hash, chain.digest):
        yield "Our copies are not what its head signed."
