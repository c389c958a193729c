"""The gaps of the sources whose records could be anywhere: the feeds of sites, and the peers."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db.models import Q, QuerySet

from federation.fcc.models import WAVEDB_BASES, WAVEDB_LINKS, Feed
from federation.peers.models import Peer, Protocol
from protection.errors import Gap, GapCode
from registrations.journal import services as journal
from registrations.journal.models import Chain
from registrations.journal.selectors import is_in_service

_ULS_LAND_MOBILE = ("l_LMpriv", "l_LMcomm", "l_paging")


def source_gaps() -> list[Gap]:
    """Return a gap for each kind of record that has never been loaded whole. Old data is no gap."""
    loaded = set(Feed.objects.exclude(confirmed=None).values_list("name", flat=True))
    gaps = []
    if loaded.isdisjoint({"l_micro", WAVEDB_LINKS}):
        detail = "No whole list of broadcast auxiliary links has been loaded."
        gaps.append(Gap(GapCode.LINKS, detail))
    unloaded = [f"{name}.zip" for name in _ULS_LAND_MOBILE if name not in loaded]
    if unloaded and WAVEDB_BASES not in loaded:
        detail = "No whole list of land mobile base stations has been loaded."
        if len(unloaded) < len(_ULS_LAND_MOBILE):
            detail = f"The land mobile base stations of {' and '.join(unloaded)} are not loaded."
        gaps.append(Gap(GapCode.LAND_MOBILE, detail))
    awaited = unpulled_peers()
    if is_in_service():
        awaited = awaited.filter(added_in_service=False)
    if codes := ", ".join(awaited.values_list("code", flat=True)):
        gaps.append(Gap(GapCode.PEER, f"The records of {codes} have never been pulled."))
    return gaps


def unpulled_peers() -> QuerySet[Peer]:
    """Return the peers whose whole records we have never had. A WSDBA poll gives only changes."""
    without_log = Q(speaks=Protocol.LOG) & ~Q(code__in=Chain.objects.values("pk"))
    without_whole_file = Q(speaks=Protocol.WSDBA, link__whole=None)
    return Peer.objects.filter(without_log | without_whole_file, removed=False)


@contextmanager
def changing_sources() -> Iterator[None]:
    """Hold the journal's lock, and have every process notice if the block changes the gaps."""
    with journal.locked() as state:
        before = source_gaps()
        yield
        if source_gaps() != before:
            journal.invalidate_indexes(state)
