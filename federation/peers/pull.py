"""Pulling a peer's log: verify everything, then apply it and the cursor in one transaction."""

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
from federation.peers.apply import Read
from federation.peers.client import Client
from federation.peers.messages import Head, read_entry
from federation.peers.models import Peer
from federation.scratch import scratch_folder
from registrations.journal import services as journal
from registrations.journal.models import Chain, Entry
from registrations.journal.selectors import chain_of, entries_of

logger = logging.getLogger(__name__)

_LONGEST_LINE_BYTES = 1 << 23
_CELLS = attrgetter(*(field.attname for field in Entry._meta.concrete_fields))
# A head that lasted longer could hide a frozen feed past the day that 15.715(l) allows.
_LONGEST_HEAD_LIFE = timedelta(hours=24)


def pull(peer: Peer, *, resync: bool = False) -> int:
    """Gives the number of new entries. On a `PeerError`, the last good records stay as they are.

    ``resync`` takes its log as it now is, even if that is not the history that we hold.
    """
    try:
        with Client(peer) as client, scratch_folder() as folder:
            added = _pull(peer, client, folder, resync)
    except PeerError as error:
        alarms.note_failure(peer, error)
        raise
    alarms.note_success(peer)
    if added:
        logger.info("Took %s changes from %s.", added, peer.code)
    return added


def _pull(peer: Peer, client: Client, folder: Path, resync: bool) -> int:
    # Read before the head, so that a pull running beside this one cannot make the head look old.
    cursor = chain_of(peer.code)
    token, head = client.head()
    _require_fresh(head)
    # Before its log is judged, since two administrators may each have to learn of a loss.
    fork_detection.compare(peer, head["seen"])
    resync = resync or cursor.hash in head["disowned"]
    try:
        if head["serial"] < cursor.serial and not resync:
            raise OtherHistoryError(
                f"Its log has gone back from serial {cursor.serial} to {head['serial']}. "
                "It may have been restored from an old backup."
            )
        entries = _download(peer, client, head, Chain() if resync else cursor, folder)
        staged = _Staged(folder / "staged", apply.batches(entries))
        added = _apply(peer, token, head, staged, disowned=cursor if resync else None)
    except OtherHistoryError:
        fork_detection.keep_proof(peer, head["checkpoint"], witness=peer.code)
        raise
    _audit(peer, client, head, folder, needed=cursor.serial > 0)
    return added


def _require_fresh(head: Head) -> None:
    remaining = datetime.fromisoformat(head["expires"]) - timezone.now()
    if remaining <= timedelta():
        raise UntrustworthyError(
            f"Its head expired at {head['expires']}: it is frozen or replayed."
        )
    if remaining > _LONGEST_HEAD_LIFE:
        raise UntrustworthyError(f"Its head lasts until {head['expires']}, which is over a day.")


def _download(
    peer: Peer, client: Client, head: Head, cursor: Chain, folder: Path
) -> Iterator[Entry]:
    """The deltas, checked to lead to the head; first the snapshot, if they begin too late."""
    wanted = [delta for delta in head["deltas"] if delta["last"] > cursor.serial]
    serial, last_hash = cursor.serial, cursor.hash
    if (wanted[0]["first"] if wanted else head["serial"] + 1) > cursor.serial + 1:
        listing = head["snapshot"]
        serial, last_hash = listing["serial"], listing["hash"]
        for line in _snapshot_lines(client, head, folder):
            if (entry := read_entry(line, peer)).serial > serial:
                raise UntrustworthyError("Its snapshot holds an entry from after its own serial.")
            yield entry
        wanted = [delta for delta in wanted if delta["last"] > serial]
    start = serial
    for delta in wanted:
        path = client.download(f"deltas/{delta['first']}-{delta['last']}", delta, folder)
        for line in _lines(path):
            # A delta that has been joined to others may begin with what we already have.
            if (entry := read_entry(line, peer)).serial > start:
                if (entry.serial, entry.content["previous"]) != (serial + 1, last_hash):
                    raise OtherHistoryError(
                        f"Its entry {entry.serial} does not follow from entry {serial}."
                    )
                serial, last_hash = entry.serial, entry.hash
                yield entry
    if (serial, last_hash) != (head["serial"], head["hash"]):
        raise OtherHistoryError(
            f"Its head at serial {head['serial']} does not follow from what it signed before."
        )


class _Staged:
    """Batches that have been read, waiting on disk, so that the lock is held only to save them."""

    def __init__(self, path: Path, batches: Iterable[list[Read]]) -> None:
        self._path, self._count = path, 0
        with path.open("wb") as stream:
            for batch in batches:
                pickle.dump([(_CELLS(entry), copy) for entry, copy in batch], stream)
                self._count += 1

    def __iter__(self) -> Iterator[list[Read]]:
        with self._path.open("rb") as stream:
            for _ in range(self._count):
                yield [Read(Entry(*cells), copy) for cells, copy in pickle.load(stream)]


def _apply(peer: Peer, token: str, head: Head, staged: _Staged, disowned: Chain | None) -> int:
    with journal.locked() as state:
        row = Peer.objects.filter(code=peer.code, removed=False, suspended=False)
        chain, before = chain_of(peer.code), state.revision
        overtaken = chain.hash != disowned.hash if disowned else chain.serial > head["serial"]
        if overtaken or not row.filter(public_key=peer.public_key).exists():
            return 0
        loss = (
            lost_records.cut_back(chain, (e for batch in staged for e, _ in batch))
            if disowned
            else []
        )
        added = sum(apply.absorb(chain, batch, revision=before + 1) for batch in staged)
        if chain.digest != head["digest"]:
            raise UntrustworthyError("Its records do not add up to the digest that it signed.")
        chain.serial, chain.hash = head["serial"], head["hash"]
        chain.save()
        if added or loss:
            lost_records.keep_protecting(peer, loss, revision=journal.next_revision(state))
            apply.settle(before)
        row.update(head=token, checkpoint=head["checkpoint"])
    return added


def _audit(peer: Peer, client: Client, head: Head, folder: Path, *, needed: bool) -> None:
    """Each day's snapshot is held against our journal, after the changes have taken effect."""
    if (sha256 := head["snapshot"]["sha256"]) == peer.snapshot_sha256:
        return
    lines = _snapshot_lines(client, head, folder) if needed else iter(())
    while batch := list(islice(lines, 500)):
        theirs = {each.serial: each.hash for each in (read_entry(line, peer) for line in batch)}
        ours = entries_of(peer.code).filter(serial__in=theirs).values_list("serial", "hash")
        for serial, held in ours:
            if theirs[serial] != held:
                raise UntrustworthyError(f"Its snapshot has rewritten entry {serial}.")
    row = Peer.objects.filter(code=peer.code)
    row.update(snapshot_sha256=sha256, snapshot_pulled=timezone.now())


def _snapshot_lines(client: Client, head: Head, folder: Path) -> Iterator[bytes]:
    listing = head["snapshot"]
    path = client.download(f"snapshots/{listing['sha256']}", listing, folder)
    return islice(_lines(path), 1, None)


def _lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while line := stream.readline(_LONGEST_LINE_BYTES):
            yield line
