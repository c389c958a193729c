"""Ground elevation, and the average terrain around a place (47 CFR 73.684(d))."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protection.geodesy import Box, Floats, Position, box_around, km_per_degree

VOID = -32768
Elevations = NDArray[np.int16]

_NEAREST_KM, _FARTHEST_KM, _SAMPLES = 3.2, 16.1, 50
_GROUND_RADIALS = 8
# From the middle of a one-degree square to the farthest sample of any place in it.
_DEGREE_REACH_KM = 75.0


@dataclass(frozen=True)
class Grid:
    """Where a raster's samples lie. ``north`` and ``west`` are those of its first sample."""

    north: float
    west: float
    latitude_step: float
    longitude_step: float
    rows: int
    columns: int

    @property
    def box(self) -> Box:
        return Box(
            self.north - (self.rows - 0.5) * self.latitude_step,
            self.west - self.longitude_step / 2,
            self.north + self.latitude_step / 2,
            self.west + (self.columns - 0.5) * self.longitude_step,
        )


@dataclass(frozen=True)
class Tile:
    """Metres above sea level, opened only when a place falls on them."""

    id: str
    grid: Grid
    open: Callable[[], Elevations]

    def sample(self, places: Floats) -> Floats:
        """At a row of latitudes over a row of longitudes. NaN off the tile and next to a void."""
        origin, scale, last, steps = self._layout
        cells = (places - origin) * scale
        held = np.minimum(np.maximum(cells, 0), last)
        off_tile = None
        if (held != cells).any():
            # A longitude may be a whole turn from the tile's own.
            turn = 360 / self.grid.longitude_step
            cells[1] -= turn * np.rint((cells[1] - self.grid.columns / 2) / turn)
            held = np.minimum(np.maximum(cells, 0), last)
            off_tile = abs(cells - held).max(axis=0) > 0.5001
        whole = held.astype(np.intp)
        fraction = held - whole
        corners = self.open().take(whole[0] * self.grid.columns + whole[1] + steps)
        # Bilinear: along the northern and the southern side, then between the two.
        west, east = corners[:2].astype(np.float64), corners[2:]
        sides = west + (east - west) * fraction[1]
        heights: Floats = sides[0] + (sides[1] - sides[0]) * fraction[0]
        if corners.min() == VOID:
            heights[corners.min(axis=0) == VOID] = np.nan
        if off_tile is not None:
            heights[off_tile] = np.nan
        return heights

    @cached_property
    def _layout(self) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
        grid = self.grid
        return (
            np.array([[grid.north], [grid.west]]),
            np.array([[-1 / grid.latitude_step], [1 / grid.longitude_step]]),
            np.array([[grid.rows], [grid.columns]]) - 1.000001,
            np.array([[0], [grid.columns], [1], [grid.columns + 1]]),
        )


class Terrain:
    """Tiles of any resolution. The finest that knows a spot answers for it."""

    def __init__(self, tiles: Iterable[Tile] = ()) -> None:
        # Sorting is stable, so of two equally fine tiles the one given first wins.
        self.tiles = sorted(tiles, key=lambda t: t.grid.latitude_step * t.grid.longitude_step)
        self._boxes = np.array([tile.grid.box for tile in self.tiles]).reshape(-1, 4).T
        self._by_degree: dict[tuple[int, int], list[tuple[Tile, Box]]] = {}

    def tiles_around(self, centre: Position) -> list[Tile]:
        """Those that can bear on the average terrain there, finest first."""
        degree = math.floor(centre.latitude), math.floor(centre.longitude)
        if degree not in self._by_degree:
            around = box_around(Position(degree[0] + 0.5, degree[1] + 0.5), _DEGREE_REACH_KM)
            near = np.flatnonzero(_overlap(around, self._boxes))
            self._by_degree[degree] = [(self.tiles[at], self.tiles[at].grid.box) for at in near]
        box = box_around(centre, _FARTHEST_KM)
        return [tile for tile, extent in self._by_degree[degree] if _overlap(box, extent)]

    def elevation_m(self, position: Position) -> float | None:
        ground, _ = self._survey(position, 1)
        return None if math.isnan(ground) else ground

    def radial_means_m(self, centre: Position, radials: int) -> Floats:
        """Mean elevation from 3.2 to 16.1 km, clockwise from north. NaN where any is unknown."""
        return self._survey(centre, radials)[1]

    def ground_haat_m(self, position: Position) -> float | None:
        """15.709(b)(2): the ground's height above the average of eight radials."""
        ground, means = self._survey(position, _GROUND_RADIALS)
        haat_m = ground - float(means.sum()) / _GROUND_RADIALS
        return None if math.isnan(haat_m) else haat_m

    def _survey(self, centre: Position, radials: int) -> tuple[float, Floats]:
        places = _sample_positions(centre, radials)
        tiles = iter(self.tiles_around(centre))
        finest = next(tiles, None)
        heights = finest.sample(places) if finest else np.full(places.shape[1], np.nan)
        for tile in tiles:
            if not (unknown := np.isnan(heights)).any():
                break
            heights[unknown] = tile.sample(places[:, unknown])
        return float(heights[0]), heights[1:].reshape(radials, _SAMPLES).sum(axis=1) / _SAMPLES


def _overlap(box: Box, extents: Box | Floats) -> Any:
    """Whether the box meets one extent, or each of many."""
    south, west, north, east = extents
    across = (box.east - west) % 360 <= east - west + (box.east - box.west)
    return (south <= box.north) & (north >= box.south) & across


def _sample_positions(centre: Position, radials: int) -> Floats:
    """The centre, then every radial's samples, to second order: good to a metre or two."""
    latitude_km, longitude_km = km_per_degree(centre.latitude)
    bend = math.tan(math.radians(centre.latitude)) / 6371
    weights = np.array(
        [
            [centre.latitude, 1 / latitude_km, 0, -bend / 2 / latitude_km, 0],
            [centre.longitude, 0, 1 / longitude_km, 0, bend / longitude_km],
        ]
    )
    places: Floats = weights.dot(_sample_terms(radials))
    return places


@cache
def _sample_terms(radials: int) -> Floats:
    directions = np.exp(2j * np.pi * np.arange(radials) / radials)
    offsets = np.append(0, np.outer(directions, np.linspace(_NEAREST_KM, _FARTHEST_KM, _SAMPLES)))
    north, east = offsets.real, offsets.imag
    return np.array([np.ones_like(north), north, east, east * east, north * east])
