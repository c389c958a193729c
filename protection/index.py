"""A spatial index that finds the zones near a position, on a grid of one-degree cells."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from protection.editions import EDITIONS, FARTHEST
from protection.geodesy import Position, box_around, polar, position_at
from protection.planes import Floats, Offsets, Planes
from protection.zones import Zone

_CellKey = tuple[int, int]
# This exceeds the error of `Planes` against the geodesic, even across an offshore area.
_SLACK_KM = 0.05
# This is the cosine of the widest half-angle that a keyhole has in any edition.
ARC_COSINE = min(
    math.cos(math.radians(limits.half_angle_deg))
    for each in EDITIONS.values()
    for limits in (each.receive_site, each.bas_link)
)


class _Cell:
    """The zones that reach into one square degree.

    A cell is replaced and never changed, so a look-up needs no lock during an update.
    """

    def __init__(self, zones: Sequence[Zone]) -> None:
        self.zones = zones

    @cached_property
    def _arrays(self) -> tuple[Planes, Floats, Floats, Floats, Offsets]:
        """Return the zones' planes and extents as arrays, so that `near` tests all at once."""
        rows = np.array([(*zone.centre, *zone.extent) for zone in self.zones]).reshape(-1, 6)
        latitudes, longitudes, radius_km, is_tv, arc_km, azimuth_deg = rows.T.copy()
        # Multiplying an offset by this rotates the arc's axis to the north.
        turn = np.exp(-1j * np.radians(azimuth_deg))
        return Planes(latitudes, longitudes), radius_km + _SLACK_KM, is_tv, arc_km + _SLACK_KM, turn

    def near(
        self, position: Position, margin_km: float, tv_km: float
    ) -> list[tuple[Zone, complex]]:
        planes, radius_km, is_tv, arc_km, turn = self._arrays
        offsets = planes.offsets(position)
        distances = abs(offsets)
        # The margin counts twice: moving that far can change each side of the comparison by it.
        within_arc = (offsets * turn).real + 2 * (margin_km + _SLACK_KM) >= distances * ARC_COSINE
        reach_km = np.maximum(radius_km + is_tv * tv_km, arc_km * within_arc)
        hits = (distances - margin_km <= reach_km).nonzero()[0]
        zones = map(self.zones.__getitem__, hits.tolist())
        return list(zip(zones, offsets[hits].tolist(), strict=True))


class ZoneIndex:
    """Zones indexed by place. Any number of threads may read the index while one writes."""

    def __init__(self) -> None:
        self._cells: dict[_CellKey, _Cell] = {}
        self._zones: dict[str, Sequence[Zone]] = {}

    def update(self, zones_by_key: Mapping[str, Sequence[Zone]]) -> None:
        """Replace the zones stored under each key, rebuilding only the cells that they touch.

        A key names a group of zones, such as one registration's. An empty list removes the group.
        """
        stale = {zone for key in zones_by_key for zone in self._zones.get(key, ())}
        added: dict[_CellKey, list[Zone]] = defaultdict(list)
        # A cell that only loses zones must be rebuilt too.
        for zone in stale:
            for cell in _cells_of(zone):
                added.setdefault(cell, [])
        for zones in zones_by_key.values():
            for zone in zones:
                for cell in _cells_of(zone):
                    added[cell].append(zone)
        for cell, new in added.items():
            old = self._cells[cell].zones if cell in self._cells else ()
            self._cells[cell] = _Cell([zone for zone in old if zone not in stale] + new)
        self._zones.update(zones_by_key)

    def copy(self) -> "ZoneIndex":
        """Return an index that later updates of this one do not change. The cells are shared."""
        other = ZoneIndex()
        other._cells = dict(self._cells)
        other._zones = dict(self._zones)
        return other

    def near(
        self, position: Position, margin_km: float = 0, tv_km: float = FARTHEST.tv_km
    ) -> list[tuple[Zone, complex]]:
        """Return each zone that may reach the position, with the position's offset from it.

        ``margin_km`` widens every zone, and ``tv_km`` also widens those of TV stations.
        """
        if not margin_km:
            key = (math.floor(position.latitude), math.floor(position.longitude) % 360)
            cell = self._cells.get(key)
            return cell.near(position, 0, tv_km) if cell else []
        found: dict[Zone, complex] = {}
        for key in _cells_within(position, margin_km):
            if cell := self._cells.get(key):
                found.update(cell.near(position, margin_km, tv_km))
        return list(found.items())


def _cells_of(zone: Zone) -> Iterable[_CellKey]:
    """Return the cells in which the zone could restrict some device."""
    radius_km, is_tv, arc_km, azimuth_deg = zone.extent
    around = _cells_within(zone.centre, radius_km + is_tv * FARTHEST.tv_km)
    if arc_km <= radius_km:
        return around
    # The circle through an arc's apex and its two far corners contains the whole arc.
    middle_km = arc_km / 2 / ARC_COSINE
    middle = position_at(polar(middle_km, azimuth_deg), centre=zone.centre)
    return {*around, *_cells_within(middle, middle_km + _SLACK_KM)}


def _cells_within(centre: Position, radius_km: float) -> Iterator[_CellKey]:
    box = box_around(centre, radius_km)
    for row in range(math.floor(box.south), math.floor(box.north) + 1):
        for column in range(math.floor(box.west), math.floor(box.east) + 1):
            yield row, column % 360
