"""Pulling a peer's log: verify everything, then apply it and the cursor in one transaction."""

import logging
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.utils import timezone

from federation.peers import watching
from federation.peers.applying import absorb
from federation.peers.client import Client
from federation.peers.errors import PeerError, UntrustworthyError
from federation.peers.messages import Head, read_entry, read_head
from federation.peers.models import Peer
from federation.peers.services import relaying_peers
from registrations.copies import act_on_arrivals
from registrations.journal import writing as journal
from registrations.journal.models import Chain, Entry
from registrations.journal.reading import chain_of

logger = logging.getLogger(__name__)

_LONGEST_LINE_BYTES = 1 << 20


def pull(peer: Peer) -> int:
    """Gives the number of new entries. On a `PeerError`, the last good records stay as they are."""
    try:
        added = _pull(peer)
    except PeerError as error:
        watching.note_failure(peer, error)
        raise
    watching.note_success(peer)
    if added:
        logger.info("Took %s changes from %s.", added, peer.code)
    return added


def _pull(peer: Peer) -> int:
    # Read before the head, so that a pull running beside this one cannot make the head look old.
    cursor = chain_of(peer.code)
    with Client(peer) as client, TemporaryDirectory(dir=settings.TVWS_HOME) as scratch:
        token = client.head()
        head = read_head(token, peer)
        _require_continuation(head, cursor)

        listing, folder = head["snapshot"], Path(scratch)
        wanted = [delta for delta in head["deltas"] if delta["last"] > cursor.serial]
        reachable = wanted[0]["first"] if wanted else head["serial"] + 1
        start = cursor
        if reachable > cursor.serial + 1:
            start = Chain(serial=listing["serial"], hash=listing["hash"])
            wanted = [delta for delta in wanted if delta["last"] > start.serial]
        # Each day's snapshot is pulled even when the deltas would do: it audits what we hold.
        snapshot = None
        if start is not cursor or listing["sha256"] != peer.snapshot_sha256:
            snapshot = client.download(f"snapshots/{listing['sha256']}", listing, folder)
        deltas = [
            client.download(f"deltas/{delta['first']}-{delta['last']}", delta, folder)
            for delta in wanted
        ]
        return _apply(peer, token, head, _entries(peer, head, start, deltas, snapshot))


def _require_continuation(head: Head, cursor: Chain) -> None:
    if datetime.fromisoformat(head["expires"]) <= timezone.now():
        raise UntrustworthyError(
            f"Its head expired at {head['expires']}: it is frozen or replayed."
        )
    if head["serial"] < cursor.serial:
        raise UntrustworthyError(
            f"Its log has gone back from serial {cursor.serial} to {head['serial']}. "
            "It may have been restored from an old backup."
        )


def _entries(
    peer: Peer, head: Head, start: Chain, deltas: list[Path], snapshot: Path | None
) -> Iterator[Entry]:
    """The deltas, checked to lead from ``start`` to the head, and then the snapshot."""
    serial, last_hash = start.serial, start.hash
    for path in deltas:
        for line in _lines(path):
            entry = read_entry(line, peer)
            if entry.serial > start.serial:
                if (entry.serial, entry.content["previous"]) != (serial + 1, last_hash):
                    raise UntrustworthyError(
                        f"Its entry {entry.serial} does not follow from entry {serial}."
                    )
                serial, last_hash = entry.serial, entry.hash
            yield entry
    if (serial, last_hash) != (head["serial"], head["hash"]):
        raise UntrustworthyError(
            f"Its head at serial {head['serial']} does not follow from what it signed before."
        )
    if snapshot:
        lines = _lines(snapshot)
        next(lines, None)
        for line in lines:
            if (entry := read_entry(line, peer)).serial > serial:
                raise UntrustworthyError("Its snapshot is ahead of its head.")
            yield entry


def _lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while line := stream.readline(_LONGEST_LINE_BYTES):
            yield line


def _apply(peer: Peer, token: str, head: Head, entries: Iterator[Entry]) -> int:
    with journal.locked() as state:
        row = Peer.objects.filter(code=peer.code, public_key=peer.public_key, removed=False)
        chain = chain_of(peer.code)
        if chain.serial > head["serial"] or not row.exists():
            return 0
        if added := absorb(chain, entries, revision=state.revision + 1):
            journal.next_revision(state)
        if chain.digest != head["digest"]:
            raise UntrustworthyError("Its records do not add up to the digest that it signed.")
        chain.serial, chain.hash = head["serial"], head["hash"]
        chain.save()
        if added:
            act_on_arrivals(since_revision=state.revision - 1, relaying=relaying_peers())
        row.update(head=token)
        snapshot = head["snapshot"]["sha256"]
        row.exclude(snapshot_sha256=snapshot).update(
            snapshot_sha256=snapshot, snapshot_pulled=timezone.now()
        )
    return added
