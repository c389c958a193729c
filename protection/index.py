"""Which zones reach a place: a grid of one-degree cells."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from protection.geodesy import Floats, Planes, Position, box_around
from protection.zones import Zone

_Key = tuple[int, int]
# More than the planes can differ from the geodesic, even across an offshore area.
_SLACK_KM = 0.05


class _Cell:
    """Never changed once made, so a look-up needs no lock while the index is being updated."""

    def __init__(self, zones: Sequence[Zone]) -> None:
        self.zones = zones

    @cached_property
    def _packed(self) -> tuple[Planes, Floats]:
        rows = np.array([(*zone.centre, zone.reach_km) for zone in self.zones]).reshape(-1, 3)
        return Planes(rows[:, 0], rows[:, 1]), rows[:, 2] + _SLACK_KM

    def near(self, position: Position, margin_km: float) -> list[tuple[Zone, complex]]:
        planes, reach_km = self._packed
        offsets = planes.offsets(position)
        hits = (abs(offsets) <= reach_km + margin_km).nonzero()[0]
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
            for cell in _cells_within(zone.centre, zone.reach_km):
                added.setdefault(cell, [])
        for zones in zones_by_key.values():
            for zone in zones:
                for cell in _cells_within(zone.centre, zone.reach_km):
                    added[cell].append(zone)
        for cell, new in added.items():
            old = self._cells[cell].zones if cell in self._cells else ()
            self._cells[cell] = _Cell([zone for zone in old if zone not in stale] + new)
        self._zones.update(zones_by_key)

    def zones_of(self, key: str) -> Sequence[Zone]:
        return self._zones.get(key, ())

    def near(self, position: Position, margin_km: float = 0) -> list[tuple[Zone, complex]]:
        """Each zone that may reach within the margin, and the position's offset on its plane."""
        if not margin_km:
            cell = self._cells.get(
                (math.floor(position.latitude), math.floor(position.longitude) % 360)
            )
            return cell.near(position, 0) if cell else []
        found: dict[Zone, complex] = {}
        for key in _cells_within(position, margin_km):
            if cell := self._cells.get(key):
                found.update(cell.near(position, margin_km))
        return list(found.items())


def _cells_within(centre: Position, radius_km: float) -> Iterator[_Key]:
    box = box_around(centre, radius_km)
    for row in range(math.floor(box.south), math.floor(box.north) + 1):
        for column in range(math.floor(box.west), math.floor(box.east) + 1):
            yield row, column % 360
