"""Our journal as a signed log: a head that names a daily snapshot and the deltas."""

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

SNAPSHOT_EVERY = timedelta(days=1)
HEAD_LIFE = timedelta(hours=6)
# A peer that is away for less than this still gets every version of every record.
DELTAS_KEPT = timedelta(days=7)
# Small deltas are joined, so that the head stays small however busy the day was.
MAX_DELTAS = 48
_LINES_PER_QUERY = 2000


def signed_head() -> str:
    """Publishes whatever is committed first, so a peer never waits on our workers."""
    if not Snapshot.objects.exists():
        publish_snapshot_if_due()
    with journal.locked():
        chain, now = chain_of(settings.TVWS_CODE), timezone.now()
        snapshot = Snapshot.objects.latest("pk")
        deltas = _deltas_up_to(chain.serial, snapshot)
    checkpoint = {
        "administrator": chain.administrator,
        "serial": chain.serial,
        "hash": chain.hash,
        "issued": stamp(now),
    }
    seen = Peer.objects.filter(removed=False).exclude(checkpoint="")
    disowned = Disowned.objects.order_by("-found").values_list("hash", flat=True)
    return signing.sign(
        signing.HEAD,
        {
            **checkpoint,
            "protocol": PROTOCOL,
            "digest": chain.digest,
            "checkpoint": signing.sign(signing.CHECKPOINT, checkpoint),
            "seen": list(seen.values_list("checkpoint", flat=True)[:MAX_PEERS]),
            "disowned": list(disowned[:MAX_PEERS]),
            "expires": stamp(now + HEAD_LIFE),
            "snapshot": _listing(snapshot, "serial", "hash")
            | {"published": stamp(snapshot.published)},
            "deltas": [_listing(delta, "first", "last") for delta in deltas],
            "report": our_report(),
        },
    )


def publish_snapshot_if_due() -> bool:
    now = timezone.now()
    fresh = Snapshot.objects.filter(published__gt=now - SNAPSHOT_EVERY)
    if fresh.exists():
        return False
    chain = chain_of(settings.TVWS_CODE)
    snapshot = Snapshot(serial=chain.serial, hash=chain.hash, published=now)
    _measure(snapshot, snapshot_lines(snapshot))
    with journal.locked():
        if fresh.exists():
            return False
        # The one before stays, for a peer that has just read the head that names it.
        previous = Snapshot.objects.order_by("pk").last()
        if previous:
            Snapshot.objects.exclude(pk=previous.pk).delete()
        snapshot.save()
        Delta.objects.filter(published__lt=now - DELTAS_KEPT, last__lte=snapshot.serial).delete()
    return True


def snapshot_lines(snapshot: Snapshot) -> Iterator[bytes]:
    header = {
        "administrator": settings.TVWS_CODE,
        "serial": snapshot.serial,
        "published": stamp(snapshot.published),
    }
    yield canonical(header).encode() + b"\n"
    so_far = entries_of(settings.TVWS_CODE).filter(serial__lte=snapshot.serial)
    yield from _lines(latest_entries(so_far))


def delta_lines(first: int, last: int) -> Iterator[bytes]:
    return _lines(entries_of(settings.TVWS_CODE).filter(serial__range=(first, last)))


def _lines(entries: QuerySet[Entry]) -> Iterator[bytes]:
    """In pages, so that no cursor stays open while a slow peer reads."""
    after = 0
    rows = entries.values_list("serial", "text")
    while page := list(rows.filter(serial__gt=after)[:_LINES_PER_QUERY]):
        yield "".join(f"{text}\n" for _, text in page).encode()
        after = page[-1][0]


def _deltas_up_to(serial: int, snapshot: Snapshot) -> list[Delta]:
    deltas = list(Delta.objects.all())
    # With no deltas, because none was asked for yet or all were pruned, the snapshot is the start.
    covered = deltas[-1].last if deltas else snapshot.serial
    if serial > covered:
        deltas.append(_saved(Delta(first=covered + 1, last=serial)))
    if len(deltas) > MAX_DELTAS:
        older = deltas[: -MAX_DELTAS // 3]
        left, right = min(pairwise(older), key=lambda pair: pair[0].size + pair[1].size)
        left.last, left.published = right.last, right.published
        deltas.remove(right)
        right.delete()
        _saved(left)
    return deltas


def _saved(delta: Delta) -> Delta:
    _measure(delta, delta_lines(delta.first, delta.last))
    delta.save()
    return delta


def _measure(file: PublishedFile, chunks: Iterable[bytes]) -> None:
    digest, file.size = hashlib.sha256(), 0
    for chunk in chunks:
        digest.update(chunk)
        file.size += len(chunk)
    file.sha256 = digest.hexdigest()


def _listing(file: PublishedFile, *names: str) -> dict[str, Any]:
    return {name: getattr(file, name) for name in (*names, "sha256", "size")}
