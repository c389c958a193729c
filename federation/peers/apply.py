"""Store a peer's entries in the journal, and update our copies of its records.

An entry whose record cannot be used is *set aside*: it is stored with the reason, so that the
hash chain stays whole, but it changes no copy.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from django.conf import settings

from federation.errors import OtherHistoryError
from federation.peers.messages import MALFORMED_ENTRY
from federation.peers.models import Peer
from registrations.core.db import bulk
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.core.hashing import digest_with
from registrations.journal import services as journal
from registrations.journal.models import NO_HASH, Chain, Entry, State
from registrations.journal.published import record_from_entry
from registrations.journal.selectors import entries_of, latest_entries
from registrations.replication import TYPES, process_peer_records, reader_version

logger = logging.getLogger(__name__)

BATCH_SIZE = 500
_CHANGES_FINAL_RECORD = "A record of this type cannot be changed."

# A record's type and id.
RecordKey = tuple[str, str]


class ParsedEntry(NamedTuple):
    entry: Entry
    # The column values for our copy of the record, or None if the entry is set aside.
    copy: Record | None


def parse_entry(entry: Entry) -> ParsedEntry:
    """Validate the entry's record, or set the entry aside. This is slow, and needs no lock."""
    if entry.set_aside:
        return ParsedEntry(entry, None)
    try:
        model = TYPES.get(entry.record_type)
        if model is None:
            raise InvalidError(f"This version does not know records of type “{entry.record_type}”.")
        return ParsedEntry(entry, model.columns_of_copy(record_from_entry(entry, model)))
    except Exception as error:
        # Even a record that triggers a bug here must not block the entries that follow it.
        if not isinstance(error, InvalidError):
            logger.exception("Entry %s could not be read.", entry)
        # The message may quote the record, and PostgreSQL stores no nulls or lone surrogates.
        cause = str(error)[:1000].encode(errors="replace").decode().replace("\0", "")
        entry.set_aside = cause or type(error).__name__
        return ParsedEntry(entry, None)


def parse_in_batches(entries: Iterable[Entry]) -> Iterator[list[ParsedEntry]]:
    remaining = iter(entries)
    while batch := list(islice(remaining, BATCH_SIZE)):
        yield [parse_entry(entry) for entry in batch]


def save_entries(chain: Chain, batch: list[ParsedEntry], *, revision: int) -> int:
    """Store the entries that are new, update their copies, and return how many were new.

    Entries may come twice or out of order. This updates `chain.digest` without saving the chain.
    The caller must hold the journal's lock.
    """
    new = _new_entries(chain, batch)
    if new:
        latest, usable_serials = _stored_versions(chain, new)
        _update_digest(chain, new, latest)
        newest = _newest_usable(new, usable_serials)
        bulk.insert(Entry, [vars(parsed.entry) for parsed in new])
        _save_copies(newest, revision)
    return len(new)


def act_on_new_copies(since_revision: int) -> None:
    """Carry out the orders, claims and flags that follow from the copies since this revision.

    Call it in the transaction that saved them, so that no copy is ever seen without its effect.
    """
    relaying = set(Peer.objects.filter(relays_orders=True).values_list("code", flat=True))
    process_peer_records(since_revision=since_revision, relaying=relaying)


def reread_after_upgrade() -> None:
    """Parse the latest entry of each copy again, once after each upgrade.

    The new version may understand records and fields that the earlier one could not use.
    """
    if State.objects.filter(reader=reader_version()).exists():
        return
    with journal.locked() as state:
        previous_revision = state.revision
        revision = journal.next_revision(state)
        for code in Chain.objects.exclude(pk=settings.TVWS_CODE).values_list("pk", flat=True):
            _reread_entries(code, revision)
        state.reader = reader_version()
        state.save(update_fields=["reader"])
        act_on_new_copies(previous_revision)


def _reread_entries(code: str, revision: int) -> None:
    # No upgrade can make these usable.
    candidates = entries_of(code).exclude(set_aside__in=(_CHANGES_FINAL_RECORD, MALFORMED_ENTRY))
    entries = map(_clear_set_aside, latest_entries(candidates).iterator())
    for batch in parse_in_batches(entries):
        usable = [parsed for parsed in batch if parsed.copy]
        Entry.objects.filter(pk__in=[parsed.entry.pk for parsed in usable]).update(set_aside="")
        _save_copies(usable, revision)


def _clear_set_aside(entry: Entry) -> Entry:
    entry.set_aside = ""
    return entry


def _save_copies(usable: Iterable[ParsedEntry], revision: int) -> None:
    by_type: dict[str, list[Record]] = defaultdict(list)
    for entry, copy in usable:
        assert copy
        by_type[entry.record_type].append(copy)
    for record_type, copies in by_type.items():
        TYPES[record_type].save_copies(copies, revision=revision)


def _new_entries(chain: Chain, batch: list[ParsedEntry]) -> list[ParsedEntry]:
    """Return the entries that are not stored yet. Raise if one differs from its stored version."""
    serials = [parsed.entry.serial for parsed in batch]
    stored = entries_of(chain.administrator).filter(serial__in=serials)
    hashes = dict(stored.values_list("serial", "hash"))
    new = []
    for parsed in batch:
        entry = parsed.entry
        if entry.serial not in hashes:
            hashes[entry.serial] = entry.hash
            new.append(parsed)
        elif hashes[entry.serial] != entry.hash:
            raise OtherHistoryError(f"It has rewritten entry {entry.serial} of its history.")
    return new


def _stored_versions(
    chain: Chain, new: list[ParsedEntry]
) -> tuple[dict[RecordKey, tuple[int, str]], dict[RecordKey, int]]:
    """Return two maps for the records that the new entries are about.

    The first gives the serial and hash of a record's latest stored entry. The second gives the
    serial of its latest stored entry that is not set aside.
    """
    ids = {parsed.entry.record_id for parsed in new}
    # Sorting and filtering by administrator in SQL would make SQLite ignore the index on the id.
    rows = Entry.objects.filter(record_id__in=ids).values_list(
        "serial", "administrator", "record_type", "record_id", "hash", "set_aside"
    )
    latest = {}
    usable_serials = {}
    for serial, code, record_type, record_id, entry_hash, set_aside in sorted(rows):
        if code == chain.administrator:
            latest[record_type, record_id] = (serial, entry_hash)
            if not set_aside:
                usable_serials[record_type, record_id] = serial
    return latest, usable_serials


def _update_digest(
    chain: Chain, new: list[ParsedEntry], latest: dict[RecordKey, tuple[int, str]]
) -> None:
    """Keep the chain's digest equal to the sum of the hashes of each record's latest entry."""
    for entry, _ in new:
        key = (entry.record_type, entry.record_id)
        old_serial, old_hash = latest.get(key, (0, NO_HASH))
        if entry.serial > old_serial:
            chain.digest = digest_with(chain.digest, added=[entry.hash], removed=[old_hash])
            latest[key] = (entry.serial, entry.hash)


def _newest_usable(
    new: list[ParsedEntry], usable_serials: dict[RecordKey, int]
) -> list[ParsedEntry]:
    """Return each record's newest usable entry, unless a newer one is already stored.

    A second version of a final record, such as an order, is set aside here.
    """
    newest = {}
    for parsed in new:
        if not parsed.copy:
            continue
        entry = parsed.entry
        key = (entry.record_type, entry.record_id)
        if key in usable_serials and TYPES[entry.record_type].final:
            entry.set_aside = _CHANGES_FINAL_RECORD
        elif entry.serial > usable_serials.get(key, 0):
            usable_serials[key] = entry.serial
            newest[key] = parsed
    return list(newest.values())
