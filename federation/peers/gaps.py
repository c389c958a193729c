"""The gap of the peers that have never been pulled, whose records could be anywhere."""

from collections.abc import Iterable
from contextlib import AbstractContextManager

from django.db.models import Q, QuerySet

from federation.fcc.gaps import feed_gaps
from federation.peers.models import Peer, Protocol
from protection.errors import Gap, GapCode
from registrations.journal import services as journal
from registrations.journal.models import Chain
from registrations.journal.selectors import is_in_service


def source_gaps() -> list[Gap]:
    """Return the gaps that every answer has: those of the feeds, and that of unpulled peers."""
    gaps = feed_gaps()
    awaited = unpulled_peers()
    if is_in_service():
        awaited = awaited.filter(added_in_service=False)
    if peers := list(awaited):
        gaps.append(unpulled_gap(peers))
    return gaps


def unpulled_gap(peers: Iterable[Peer]) -> Gap:
    codes = ", ".join(peer.code for peer in peers)
    return Gap(GapCode.PEER, f"The records of {codes} have never been pulled.")


def unpulled_peers() -> QuerySet[Peer]:
    """Return the peers whose whole records we have never had. A WSDBA poll gives only changes."""
    without_log = Q(speaks=Protocol.LOG) & ~Q(code__in=Chain.objects.values("pk"))
    without_whole_file = Q(speaks=Protocol.WSDBA, link__whole=None)
    return Peer.objects.filter(without_log | without_whole_file, removed=False)


def changing_sources() -> AbstractContextManager[None]:
    """Hold the journal's lock, and have every process notice if the block changes the gaps."""
    return journal.invalidating_if_changed(source_gaps)
