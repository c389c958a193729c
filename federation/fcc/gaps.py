"""The gaps of the feeds of links and base stations, whose sites could be anywhere."""

from federation.fcc.models import WAVEDB_BASES, WAVEDB_LINKS, Feed
from protection.errors import Gap, GapCode

_ULS_LAND_MOBILE = ("l_LMpriv", "l_LMcomm", "l_paging")


def feed_gaps() -> list[Gap]:
    """Return a gap for each kind of site that has never been loaded whole. Old data is no gap."""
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
    return gaps
