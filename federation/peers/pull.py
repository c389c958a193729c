"""Pull a peer's signed log. "Pulling" in docs/protocol.md lists the steps.

Entries are downloaded, checked and parsed without the journal's lock. They are then saved in one
transaction, together with the *cursor*: the `Chain` row that says where our copy of the log ends.
"""

import logging
import pickle
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import islice
from operator import attrgetter
from pathlib import Path

from django.utils import timezone

from federation.errors import OtherHistoryError, PeerError, UntrustworthyError
from federation.peers import alarms, apply, fork_detection, lost_records
from federation.peers.apply import ParsedEntry
from federation.peers.client import PeerClient
from federation.peers.gaps import unpulled_peers
from federation.peers.messages import Head, read_entry
from federation.peers.models import Peer
from federation.scratch import scratch_folder
from registrations.journal import services as journal
from registrations.journal.models import Chain, Entry
from registrations.journal.selectors import chain_of, entries_of

logger = logging.getLogger(__name__)

_MAX_LINE_BYTES = 1 << 23
# A head that lasted longer could be replayed, and hide changes past the day that 15.715(l) allows.
_MAX_HEAD_LIFETIME = timedelta(hours=24)
# This returns an entry's values in the order that Entry(*values) takes them.
_column_values = attrgetter(*(field.attname for field in Entry._meta.concrete_fields))


def pull(peer: Peer, *, resync: bool = False) -> int:
    """Apply the peer's new entries, and return how many there were.

    On a `PeerError`, our copies stay as the last verified head left them. With `resync`, read the
    whole log and accept it even if it does not continue our copy.
    """
    try:
        with PeerClient(peer) as client, scratch_folder() as folder:
            added = _pull(peer, client, folder, resync)
    except PeerError as error:
        alarms.record_failure(peer, error)
        raise
    alarms.record_success(peer)
    if added:
        logger.info("Took %s changes from %s.", added, peer.code)
    return added


def _pull(peer: Peer, client: PeerClient, folder: Path, resync: bool) -> int:
    # The cursor is read first. Otherwise a concurrent pull could move it past our head, and the
    # log would seem to have gone back.
    cursor = chain_of(peer.code)
    token, head = client.fetch_head()
    _require_valid_expiry(head)
    # This comes before the log can be refused. If both sides were restored from backups, each
    # must still learn that from the other's head.
    fork_detection.compare_checkpoints(peer, head["seen"])
    resync = resync or cursor.hash in head["disowned"]
    try:
        if head["serial"] < cursor.serial and not resync:
            raise OtherHistoryError(
                f"Its log has gone back from serial {cursor.serial} to {head['serial']}. "
                "It may have been restored from an old backup."
            )
        start = Chain() if resync else cursor
        entries = _download_entries(peer, client, head, start, folder)
        staged = _StagedBatches(folder / "staged", apply.parse_in_batches(entries))
        added = _commit(peer, token, head, staged, cursor, resync=resync)
    except OtherHistoryError:
        fork_detection.detect_fork(peer, head["checkpoint"], witness=peer.code)
        raise
    snapshot_hash = head["snapshot"]["sha256"]
    if snapshot_hash != peer.snapshot_sha256:
        # On the first pull there is no earlier history for the snapshot to contradict.
        if cursor.serial > 0:
            _audit_snapshot(peer, client, head, folder)
        row = Peer.objects.filter(code=peer.code)
        row.update(snapshot_sha256=snapshot_hash, snapshot_pulled=timezone.now())
    return added


def _require_valid_expiry(head: Head) -> None:
    remaining = datetime.fromisoformat(head["expires"]) - timezone.now()
    if remaining <= timedelta():
        raise UntrustworthyError(
            f"Its head expired at {head['expires']}: it is frozen or replayed."
        )
    if remaining > _MAX_HEAD_LIFETIME:
        raise UntrustworthyError(f"Its head lasts until {head['expires']}, which is over a day.")


def _download_entries(
    peer: Peer, client: PeerClient, head: Head, cursor: Chain, folder: Path
) -> Iterator[Entry]:
    """Yield the entries after the cursor, and raise unless their hashes lead to the head.

    If the deltas do not reach back to the cursor, the snapshot's entries come first.
    """
    serial = cursor.serial
    last_hash = cursor.hash
    deltas = [delta for delta in head["deltas"] if delta["last"] > serial]
    first_available = deltas[0]["first"] if deltas else head["serial"] + 1
    if first_available > serial + 1:
        serial = head["snapshot"]["serial"]
        last_hash = head["snapshot"]["hash"]
        for entry in _download_snapshot(peer, client, head, folder):
            if entry.serial > serial:
                raise UntrustworthyError("Its snapshot holds an entry from after its own serial.")
            yield entry
        deltas = [delta for delta in deltas if delta["last"] > serial]
    start = serial
    for delta in deltas:
        path = client.download(f"deltas/{delta['first']}-{delta['last']}", delta, folder)
        for line in _read_lines(path):
            entry = read_entry(line, peer)
            # A merged delta may begin with entries that we already have.
            if entry.serial <= start:
                continue
            if entry.serial != serial + 1 or entry.content["previous"] != last_hash:
                raise OtherHistoryError(
                    f"Its entry {entry.serial} does not follow from entry {serial}."
                )
            serial = entry.serial
            last_hash = entry.hash
            yield entry
    if serial != head["serial"] or last_hash != head["hash"]:
        raise OtherHistoryError(
            f"Its head at serial {head['serial']} does not follow from what it signed before."
        )


class _StagedBatches:
    """Parsed entries that wait in a temporary file, so that the lock is taken only to save them."""

    def __init__(self, path: Path, batches: Iterable[list[ParsedEntry]]) -> None:
        self._path = path
        self._count = 0
        with path.open("wb") as stream:
            for batch in batches:
                pickle.dump([(_column_values(entry), copy) for entry, copy in batch], stream)
                self._count += 1

    def __iter__(self) -> Iterator[list[ParsedEntry]]:
        with self._path.open("rb") as stream:
            for _ in range(self._count):
                yield [ParsedEntry(Entry(*values), copy) for values, copy in pickle.load(stream)]


def _commit(
    peer: Peer, token: str, head: Head, staged: _StagedBatches, cursor: Chain, *, resync: bool
) -> int:
    """Save the entries and move the cursor in one transaction. Return the number of new entries."""
    with journal.locked() as state:
        chain = chain_of(peer.code)
        # During the download, another pull may have overtaken this one, or the operator may have
        # removed or suspended the peer or replaced its key.
        is_overtaken = chain.hash != cursor.hash if resync else chain.serial > head["serial"]
        row = Peer.objects.filter(code=peer.code, removed=False, suspended=False)
        if is_overtaken or not row.filter(public_key=peer.public_key).exists():
            return 0
        if unpulled_peers().filter(code=peer.code).exists():
            # The answers lose a gap.
            journal.invalidate_indexes(state)
        previous_revision = state.revision
        lost = []
        if resync:
            entries = (parsed.entry for batch in staged for parsed in batch)
            lost = lost_records.remove_diverged_entries(chain, entries)
        added = 0
        for batch in staged:
            added += apply.save_entries(chain, batch, revision=previous_revision + 1)
        if chain.digest != head["digest"]:
            raise UntrustworthyError("Its records do not add up to the digest that it signed.")
        chain.serial = head["serial"]
        chain.hash = head["hash"]
        chain.save()
        if added or lost:
            revision = journal.next_revision(state)
            lost_records.protect_lost_records(peer, lost, revision=revision)
            apply.act_on_new_copies(previous_revision)
        row.update(head=token, checkpoint=head["checkpoint"])
    return added


def _audit_snapshot(peer: Peer, client: PeerClient, head: Head, folder: Path) -> None:
    """Raise if an entry in the snapshot differs from the one that we stored under its serial.

    This runs after the commit, so that the large download does not delay the day's changes.
    """
    entries = _download_snapshot(peer, client, head, folder)
    while batch := list(islice(entries, apply.BATCH_SIZE)):
        hashes = {entry.serial: entry.hash for entry in batch}
        stored = entries_of(peer.code).filter(serial__in=hashes).values_list("serial", "hash")
        for serial, stored_hash in stored:
            if hashes[serial] != stored_hash:
                raise UntrustworthyError(f"Its snapshot has rewritten entry {serial}.")


def _download_snapshot(peer: Peer, client: PeerClient, head: Head, folder: Path) -> Iterator[Entry]:
    listing = head["snapshot"]
    path = client.download(f"snapshots/{listing['sha256']}", listing, folder)
    lines = _read_lines(path)
    # The first line is a header.
    next(lines, None)
    for line in lines:
        yield read_entry(line, peer)


def _read_lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while line := stream.readline(_MAX_LINE_BYTES):
            yield line
