"""Gaps: the things that an answer depends on and the database lacks.

Where a channel would be closed by data that is missing, the answer has a gap. Its channels may
then look free without being so.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from protection.borders import NEIGHBOURS, distance_to_border_km
from protection.completeness import Region, Shortfalls, TvSite, region_of
from protection.errors import Gap, GapCode
from protection.geodesy import Position, distance_km
from protection.planes import Floats, Planes
from protection.reasons import Reason, Source, SourceKind
from protection.wireless_band import DOWNLINK_MHZ, UPLINK_MHZ, affected_by

# Gaps are worked out once for each square of this size, for a device anywhere in it.
_SQUARE_DEG = 0.25
# No place in a square is farther than this from its middle.
SQUARE_RADIUS_KM = 20
# One test of a block of this size shows that most squares lack no terrain.
_BLOCK_DEG = 4
_BLOCK_RADIUS_KM = 320
# A foreign contour reaches up to this far along the coast, and a keyhole toward it this far inland.
_NEAR_BORDER_KM = 180
# Stations that are missing around a silent minor site may reach this far from it.
_NEAR_SILENT_SITE_KM = 500
# The table of sites has few across the borders, so each stands for a longer stretch.
_NEAR_FOREIGN_SITE_KM = 900
_NAMES_SHOWN = 3

COARSE_TERRAIN = Gap(
    GapCode.COARSE_TERRAIN,
    "The terrain here is coarser than 3 arc seconds, so the ground may stand higher above average "
    "terrain than it seems.",
)
_UNOUTLINED = Source(SourceKind.RULE, "licensees-600mhz", "600 MHz licensees without outlines")


class UnsurveyedContour(NamedTuple):
    """A contour that was computed without all of its terrain."""

    call_sign: str
    country: str
    position: Position
    # No terrain could make the contour reach farther than this.
    reach_km: float


class Coverage:
    """What the database lacks, and where that matters."""

    def __init__(
        self,
        *,
        stations: Shortfalls = Shortfalls(),  # noqa: B008 (It is immutable.)
        unsurveyed: Sequence[UnsurveyedContour] = (),
        unloaded: Sequence[Gap] = (),
        unoutlined_blocks: str = "",
        in_service: bool = False,
    ) -> None:
        """``unloaded`` are the gaps of sources whose records could be anywhere."""
        self.stations = stations
        self.unsurveyed = unsurveyed
        self.unloaded = tuple(unloaded)
        self.in_service = in_service
        self.unoutlined = _unoutlined(unoutlined_blocks) if unoutlined_blocks else None
        columns = (
            np.array([(*each.position, each.reach_km) for each in unsurveyed]).reshape(-1, 3).T
        )
        self._unsurveyed_planes = Planes(columns[0], columns[1])
        self._unsurveyed_reach_km = columns[2]
        self._incomplete_regions = {
            region: gap for region in Region if (gap := incomplete_region(region, stations))
        }
        self._gaps_in_square = lru_cache(maxsize=100_000)(self._find_gaps)
        self._block_lacks_terrain = lru_cache(maxsize=10_000)(self._lacks_terrain)

    def gaps_at(self, position: Position, separation_km: float) -> tuple[Gap, ...]:
        """Return the gaps for a device that must keep up to this far from a TV contour."""
        latitude, longitude = position
        return self._gaps_in_square(
            latitude // _SQUARE_DEG, longitude // _SQUARE_DEG, math.ceil(separation_km)
        )

    def _find_gaps(self, row: float, column: float, separation_km: int) -> tuple[Gap, ...]:
        middle = Position((row + 0.5) * _SQUARE_DEG, (column + 0.5) * _SQUARE_DEG)
        within_km = separation_km + SQUARE_RADIUS_KM
        gaps = (
            self._stations_gap(middle, within_km),
            self._foreign_gap(middle, within_km),
            self._terrain_gap(middle, within_km),
        )
        return (*filter(None, gaps), *self.unloaded)

    def _stations_gap(self, position: Position, within_km: float) -> Gap | None:
        if gap := self._incomplete_regions.get(region_of(position)):
            return gap
        near = [
            site
            for site in self.stations.silent_sites
            if _could_hide_stations(site, position, within_km)
        ]
        return silent_sites_gap(near) if near else None

    def _foreign_gap(self, position: Position, within_km: float) -> Gap | None:
        for country in self.stations.absent_countries:
            if _is_near_border(position, country, within_km):
                detail = f"No {NEIGHBOURS[country]} stations are loaded, and the border is near."
                return Gap(GapCode.FOREIGN_STATIONS, detail)
        return None

    def _terrain_gap(self, position: Position, within_km: float) -> Gap | None:
        block = (position.latitude // _BLOCK_DEG, position.longitude // _BLOCK_DEG)
        if not self._block_lacks_terrain(*block, within_km):
            return None
        beyond_km = self._beyond_unsurveyed_km(position)
        near = np.flatnonzero(beyond_km <= within_km)
        if not near.size:
            return None
        nearest_first = near[beyond_km[near].argsort()].tolist()
        call_signs = some_of([self.unsurveyed[index].call_sign for index in nearest_first])
        detail = f"Terrain is missing around {call_signs}, so a contour may be wrong here."
        return Gap(GapCode.TERRAIN, detail)

    def _lacks_terrain(self, row: float, column: float, within_km: float) -> bool:
        middle = Position((row + 0.5) * _BLOCK_DEG, (column + 0.5) * _BLOCK_DEG)
        return bool((self._beyond_unsurveyed_km(middle) <= within_km + _BLOCK_RADIUS_KM).any())

    def _beyond_unsurveyed_km(self, position: Position) -> Floats:
        """Return how far the position is beyond the reach of each unsurveyed contour."""
        distances_km = abs(self._unsurveyed_planes.offsets(position))
        beyond_km: Floats = distances_km - self._unsurveyed_reach_km
        return beyond_km


def incomplete_region(region: Region, stations: Shortfalls) -> Gap | None:
    """Return the gap that a whole region has if a market, a service or a channel is missing.

    Nothing shows how far such a hole extends, so the gap is not confined to its surroundings.
    """
    markets = [
        site
        for site in stations.silent_sites
        if site.country == "US" and site.is_market and region_of(site.position) is region
    ]
    if markets:
        detail = f"The list of stations is not whole for {region}: none is near {_sites(markets)}."
    elif stations.scarcities:
        # What a list leaves out of the 48 states, it leaves out of the smaller regions too.
        scarcities = " and ".join(stations.scarcities)
        detail = f"The list of stations is not whole: it has {scarcities} in the 48 states."
    else:
        return None
    return Gap(GapCode.STATIONS, detail)


def silent_sites_gap(sites: Sequence[TvSite]) -> Gap:
    return Gap(GapCode.STATIONS, f"The list of stations has none near {_sites(sites)}.")


def some_of(names: Sequence[str]) -> str:
    """Return the first few distinct names, and how many others there are."""
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(distinct[:_NAMES_SHOWN])
    others = len(distinct) - _NAMES_SHOWN
    return f"{shown} and {others:,} more" if others > 0 else shown


def _sites(sites: Sequence[TvSite]) -> str:
    return some_of([site.name for site in sites])


def _could_hide_stations(site: TvSite, position: Position, within_km: float) -> bool:
    """Return whether stations that are missing with this site's could reach the position."""
    away_km = distance_km(site.position, position) - within_km
    if site.country == "US":
        return away_km <= _NEAR_SILENT_SITE_KM
    return away_km <= _NEAR_FOREIGN_SITE_KM and _is_near_border(position, site.country, within_km)


def _is_near_border(position: Position, country: str, within_km: float) -> bool:
    return distance_to_border_km(position, country) <= _NEAR_BORDER_KM + within_km


def _unoutlined(blocks: str) -> tuple[Gap, Reason]:
    """Return the gap of the licensees that have no outline, and what closes their blocks."""
    detail = (
        f"The 600 MHz blocks {', '.join(blocks)} have licensees whose service areas are not known."
    )
    halves = (affected_by(blocks, start_mhz) for start_mhz in (DOWNLINK_MHZ, UPLINK_MHZ))
    channels = sorted(channel for half in halves for channel in half.co_channel + half.adjacent)
    reason = Reason(channels, "15.712(i)", _UNOUTLINED, detail)
    return Gap(GapCode.LICENSEES_600MHZ, detail), reason
