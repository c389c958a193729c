"""Taking a peer's entries into our journal and our copies."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from django.conf import settings

from federation.errors import OtherHistoryError
from federation.peers.messages import MALFORMED
from federation.peers.models import Peer
from registrations.core.db import bulk
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.core.hashing import digest_with
from registrations.journal import services as journal
from registrations.journal.models import Chain, Entry, State
from registrations.journal.published import record_from_entry
from registrations.journal.selectors import entries_of, latest_entries
from registrations.replication import TYPES, process_peer_records, reader_version

logger = logging.getLogger(__name__)

_BATCH = 500
_FINAL = "A record of this type cannot be changed."


class Read(NamedTuple):
    entry: Entry
    # The columns of its copy, or None if it is set aside.
    copy: Record | None


def read(entry: Entry) -> Read:
    """The slow part, which needs no lock. What we cannot use is kept, and reported."""
    if entry.set_aside:
        return Read(entry, None)
    try:
        if (model := TYPES.get(entry.record_type)) is None:
            raise InvalidError(f"This version does not know records of type “{entry.record_type}”.")
        return Read(entry, model.columns_of_copy(record_from_entry(entry, model)))
    except Exception as error:
        # Whatever one record does to our readers, it must not hold up the rest.
        if not isinstance(error, InvalidError):
            logger.exception("Entry %s could not be read.", entry)
        cause = str(error)[:1000].encode(errors="replace").decode().replace("\0", "")
        entry.set_aside = cause or type(error).__name__
        return Read(entry, None)


def batches(entries: Iterable[Entry]) -> Iterator[list[Read]]:
    remaining = iter(entries)
    while batch := list(map(read, islice(remaining, _BATCH))):
        yield batch


def absorb(chain: Chain, batch: list[Read], *, revision: int) -> int:
    """Under the lock. Entries may come twice or out of order. Counts the new."""
    if new := _not_held(chain, batch):
        copies = _advance(chain, new)
        bulk.insert(Entry, [vars(each.entry) for each in new])
        _keep(copies, revision)
    return len(new)


def settle(since_revision: int) -> None:
    """In the transaction that took copies in."""
    relaying = set(Peer.objects.filter(relays_orders=True).values_list("code", flat=True))
    process_peer_records(since_revision=since_revision, relaying=relaying)


def reread_after_upgrade() -> None:
    """The journal keeps what an earlier version could not read, and this one may."""
    if State.objects.filter(reader=reader_version()).exists():
        return
    with journal.locked() as state:
        before, revision = state.revision, journal.next_revision(state)
        for code in Chain.objects.exclude(pk=settings.TVWS_CODE).values_list("pk", flat=True):
            latest = latest_entries(entries_of(code).exclude(set_aside__in=(_FINAL, MALFORMED)))
            for batch in batches(map(_afresh, latest.iterator())):
                usable = [each for each in batch if each.copy]
                Entry.objects.filter(pk__in=[each.entry.pk for each in usable]).update(set_aside="")
                _keep(usable, revision)
        state.reader = reader_version()
        state.save(update_fields=["reader"])
        settle(before)


def _afresh(entry: Entry) -> Entry:
    entry.set_aside = ""
    return entry


def _keep(latest: Iterable[Read], revision: int) -> None:
    by_type: dict[str, list[Record]] = defaultdict(list)
    for entry, copy in latest:
        assert copy
        by_type[entry.record_type].append(copy)
    for record_type, copies in by_type.items():
        TYPES[record_type].save_copies(copies, revision=revision)


def _not_held(chain: Chain, batch: list[Read]) -> list[Read]:
    ours = entries_of(chain.administrator).filter(serial__in=[each.entry.serial for each in batch])
    held, new = dict(ours.values_list("serial", "hash")), []
    for each in batch:
        entry = each.entry
        if entry.serial not in held:
            held[entry.serial] = entry.hash
            new.append(each)
        elif held[entry.serial] != entry.hash:
            raise OtherHistoryError(f"It has rewritten entry {entry.serial} of its history.")
    return new


def _advance(chain: Chain, new: list[Read]) -> Iterable[Read]:
    """Moves the digest on, and gives each record's last usable version, where that is new."""
    ids = {each.entry.record_id for each in new}
    # Sorted here, and not narrowed to the administrator, so that SQLite searches by the id.
    about = Entry.objects.filter(record_id__in=ids)
    columns = ("serial", "administrator", "record_type", "record_id", "hash", "set_aside")
    latest, usable = {}, {}
    for serial, code, kind, record_id, digest, set_aside in sorted(about.values_list(*columns)):
        if code == chain.administrator:
            latest[kind, record_id] = (serial, digest)
            if not set_aside:
                usable[kind, record_id] = serial
    copies = {}
    for entry, copy in new:
        key = (entry.record_type, entry.record_id)
        serial, superseded = latest.get(key, (0, "0"))
        if entry.serial > serial:
            chain.digest = digest_with(chain.digest, added=[entry.hash], removed=[superseded])
            latest[key] = (entry.serial, entry.hash)
        if copy and key in usable and TYPES[entry.record_type].final:
            entry.set_aside = _FINAL
        elif copy and entry.serial > usable.get(key, 0):
            usable[key], copies[key] = entry.serial, Read(entry, copy)
    return copies.values()
