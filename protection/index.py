"""Which zones reach a place: a grid of one-degree cells."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from protection.editions import EDITIONS, FARTHEST
from protection.geodesy import Floats, Offsets, Planes, Position, box_around, polar, position_at
from protection.zones import Zone

_Key = tuple[int, int]
# More than the planes can differ from the geodesic, even across an offshore area.
_SLACK_KM = 0.05
_ARC_COSINE = min(
    math.cos(math.radians(limits.half_angle_deg))
    for each in EDITIONS.values()
    for limits in (each.receive_site, each.bas_link)
)


class _Cell:
    """Never changed once made, so a look-up needs no lock while the index is being updated."""

    def __init__(self, zones: Sequence[Zone]) -> None:
        self.zones = zones

    @cached_property
    def _packed(self) -> tuple[Planes, Floats, Floats, Floats, Offsets]:
        rows = np.array([(*zone.centre, *zone.extent) for zone in self.zones]).reshape(-1, 6)
        latitudes, longitudes, radius_km, is_tv, arc_km, azimuth_deg = rows.T.copy()
        # Multiplying by it turns an arc's axis to the north.
        turn = np.exp(-1j * np.radians(azimuth_deg))
        return Planes(latitudes, longitudes), radius_km + _SLACK_KM, is_tv, arc_km + _SLACK_KM, turn

    def near(
        self, position: Position, margin_km: float, tv_km: float
    ) -> list[tuple[Zone, complex]]:
        planes, radius_km, is_tv, arc_km, turn = self._packed
        offsets = planes.offsets(position)
        distances = abs(offsets)
        # Moving by the margin changes the two sides of this by at most that much each.
        ahead = (offsets * turn).real + 2 * (margin_km + _SLACK_KM) >= distances * _ARC_COSINE
        reach_km = np.maximum(radius_km + is_tv * tv_km, arc_km * ahead)
        hits = (distances - margin_km <= reach_km).nonzero()[0]
        zones = map(self.zones.__getitem__, hits.tolist())
        return list(zip(zones, offsets[hits].tolist(), strict=True))


class ZoneIndex:
    """Any number of threads may read while one writes."""

    def __init__(self) -> None:
        self._cells: dict[_Key, _Cell] = {}
        self._zones: dict[str, Sequence[Zone]] = {}

    def update(self, zones_by_key: Mapping[str, Sequence[Zone]]) -> None:
        """Replaces each key's zones. Only the cells that they touch are made again."""
        stale = {zone for key in zones_by_key for zone in self._zones.get(key, ())}
        added: dict[_Key, list[Zone]] = defaultdict(list)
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

    def zones_of(self, key: str) -> Sequence[Zone]:
        return self._zones.get(key, ())

    def near(
        self, position: Position, margin_km: float = 0, tv_km: float = FARTHEST.tv_km
    ) -> list[tuple[Zone, complex]]:
        """Each zone that may reach within the margin, and the position's offset on its plane."""
        if not margin_km:
            cell = self._cells.get(
                (math.floor(position.latitude), math.floor(position.longitude) % 360)
            )
            return cell.near(position, 0, tv_km) if cell else []
        found: dict[Zone, complex] = {}
        for key in _cells_within(position, margin_km):
            if cell := self._cells.get(key):
                found.update(cell.near(position, margin_km, tv_km))
        return list(found.items())


def _cells_of(zone: Zone) -> Iterable[_Key]:
    radius_km, is_tv, arc_km, azimuth_deg = zone.extent
    around = _cells_within(zone.centre, radius_km + is_tv * FARTHEST.tv_km)
    if arc_km <= radius_km:
        return around
    # The circle through an arc's point and both its far corners holds all of it.
    hub_km = arc_km / 2 / _ARC_COSINE
    hub = position_at(polar(hub_km, azimuth_deg), centre=zone.centre)
    return {*around, *_cells_within(hub, hub_km + _SLACK_KM)}


def _cells_within(centre: Position, radius_km: float) -> Iterator[_Key]:
    box = box_around(centre, radius_km)
    for row in range(math.floor(box.south), math.floor(box.north) + 1):
        for column in range(math.floor(box.west), math.floor(box.east) + 1):
            yield row, column % 360
