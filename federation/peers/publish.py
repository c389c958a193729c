"""Publish our journal as a signed log: a head that lists a daily snapshot and the deltas."""

import hashlib
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import pairwise
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from federation.peers import signing
from federation.peers.messages import MAX_PEERS, PROTOCOL
from federation.peers.models import Delta, Disowned, Peer, PublishedFile, Snapshot
from federation.peers.status import our_report
from registrations.core.hashing import canonical
from registrations.core.timestamps import stamp
from registrations.journal import services as journal
from registrations.journal.models import Entry
from registrations.journal.selectors import chain_of, entries_of, latest_entries

SNAPSHOT_INTERVAL = timedelta(days=1)
HEAD_LIFETIME = timedelta(hours=6)
# A peer that is away for less than this still gets every version of every record.
DELTA_RETENTION = timedelta(days=7)
# Beyond this number, deltas are merged, so that the head stays small on a busy day.
MAX_DELTAS = 48
_LINES_PER_QUERY = 2000


def signed_head() -> str:
    """Return our current head as a signed token.

    Any new entries are first published as a delta, so a peer never has to wait for our workers.
    """
    if not Snapshot.objects.exists():
        publish_snapshot_if_due()
    with journal.locked():
        chain = chain_of(settings.TVWS_CODE)
        now = timezone.now()
        snapshot = Snapshot.objects.latest("pk")
        deltas = _publish_deltas(chain.serial, snapshot)
    checkpoint = {
        "administrator": chain.administrator,
        "serial": chain.serial,
        "hash": chain.hash,
        "issued": stamp(now),
    }
    pulled_peers = Peer.objects.filter(removed=False).exclude(checkpoint="")
    disowned = Disowned.objects.order_by("-found").values_list("hash", flat=True)
    head = {
        **checkpoint,
        "protocol": PROTOCOL,
        "digest": chain.digest,
        "checkpoint": signing.sign(signing.CHECKPOINT, checkpoint),
        "seen": list(pulled_peers.values_list("checkpoint", flat=True)[:MAX_PEERS]),
        "disowned": list(disowned[:MAX_PEERS]),
        "expires": stamp(now + HEAD_LIFETIME),
        "snapshot": _snapshot_listing(snapshot),
        "deltas": [_delta_listing(delta) for delta in deltas],
        "report": our_report(),
    }
    return signing.sign(signing.HEAD, head)


def _snapshot_listing(snapshot: Snapshot) -> dict[str, Any]:
    return {
        "serial": snapshot.serial,
        "hash": snapshot.hash,
        "sha256": snapshot.sha256,
        "size": snapshot.size,
        "published": stamp(snapshot.published),
    }


def _delta_listing(delta: Delta) -> dict[str, Any]:
    return {"first": delta.first, "last": delta.last, "sha256": delta.sha256, "size": delta.size}


def publish_snapshot_if_due() -> bool:
    """Publish a snapshot and prune old files, once a day. Return whether one was published."""
    now = timezone.now()
    recent = Snapshot.objects.filter(published__gt=now - SNAPSHOT_INTERVAL)
    if recent.exists():
        return False
    chain = chain_of(settings.TVWS_CODE)
    snapshot = Snapshot(serial=chain.serial, hash=chain.hash, published=now)
    _set_hash_and_size(snapshot, snapshot_lines(snapshot))
    with journal.locked():
        # Hashing is slow and runs without the lock, so another process may have finished first.
        if recent.exists():
            return False
        # The previous snapshot stays, because a peer may have just read a head that lists it.
        previous = Snapshot.objects.order_by("pk").last()
        if previous:
            Snapshot.objects.exclude(pk=previous.pk).delete()
        snapshot.save()
        expired = Delta.objects.filter(published__lt=now - DELTA_RETENTION)
        expired.filter(last__lte=snapshot.serial).delete()
    return True


def snapshot_lines(snapshot: Snapshot) -> Iterator[bytes]:
    """Yield a snapshot's content: a header line, then each record's latest entry."""
    header = {
        "administrator": settings.TVWS_CODE,
        "serial": snapshot.serial,
        "published": stamp(snapshot.published),
    }
    yield canonical(header).encode() + b"\n"
    entries = entries_of(settings.TVWS_CODE).filter(serial__lte=snapshot.serial)
    yield from _entry_lines(latest_entries(entries))


def delta_lines(first: int, last: int) -> Iterator[bytes]:
    return _entry_lines(entries_of(settings.TVWS_CODE).filter(serial__range=(first, last)))


def _entry_lines(entries: QuerySet[Entry]) -> Iterator[bytes]:
    """Yield the entries a page at a time, so that no cursor stays open while a slow peer reads."""
    last_serial = 0
    rows = entries.values_list("serial", "text")
    while page := list(rows.filter(serial__gt=last_serial)[:_LINES_PER_QUERY]):
        yield "".join(f"{text}\n" for _, text in page).encode()
        last_serial, _ = page[-1]


def _publish_deltas(serial: int, snapshot: Snapshot) -> list[Delta]:
    """Add a delta if one is needed to reach this serial, and return all the deltas in order."""
    deltas = list(Delta.objects.all())
    # There are no deltas if no head was requested yet, or if all of them were pruned.
    published_serial = deltas[-1].last if deltas else snapshot.serial
    if serial > published_serial:
        delta = Delta(first=published_serial + 1, last=serial)
        _save_delta(delta)
        deltas.append(delta)
    if len(deltas) > MAX_DELTAS:
        _merge_smallest_pair(deltas)
    return deltas


def _merge_smallest_pair(deltas: list[Delta]) -> None:
    # The newest third is never merged, so a peer that is nearly up to date downloads little.
    older = deltas[: -MAX_DELTAS // 3]
    earlier, later = min(pairwise(older), key=lambda pair: pair[0].size + pair[1].size)
    earlier.last = later.last
    earlier.published = later.published
    deltas.remove(later)
    later.delete()
    _save_delta(earlier)


def _save_delta(delta: Delta) -> None:
    _set_hash_and_size(delta, delta_lines(delta.first, delta.last))
    delta.save()


def _set_hash_and_size(file: PublishedFile, chunks: Iterable[bytes]) -> None:
    digest = hashlib.sha256()
    file.size = 0
    for chunk in chunks:
        digest.update(chunk)
        file.size += len(chunk)
    file.sha256 = digest.hexdigest()
