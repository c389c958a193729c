"""Ground elevation, and the average terrain around a place (47 CFR 73.684(d))."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protection.geodesy import Box, Position, box_around, km_per_degree
from protection.planes import Floats

# A raster has this value where the elevation is unknown.
VOID = -32768
Elevations = NDArray[np.int16]

# Each radial is sampled this many times between these distances.
_SAMPLES = 50
_NEAREST_KM = 3.2
FARTHEST_SAMPLE_KM = 16.1
_GROUND_RADIALS = 8
# This is about how far a sample can be from the middle of the square degree that its place is in.
_DEGREE_REACH_KM = 75.0
# This is 3 arc seconds, with room for a step that a file gives rounded.
_COARSEST_FINE_STEP_DEG = 3.01 / 3600


@dataclass(frozen=True)
class Grid:
    """The layout of a raster's samples. ``north`` and ``west`` locate its first sample."""

    north: float
    west: float
    latitude_step: float
    longitude_step: float
    rows: int
    columns: int

    @property
    def is_fine(self) -> bool:
        """Whether the samples are 3 arc seconds apart or closer, as a device's height needs."""
        # Meridians converge, so Alaska's grids need fewer columns for the same detail.
        across = self.longitude_step * math.cos(math.radians(self.north))
        return max(self.latitude_step, across) <= _COARSEST_FINE_STEP_DEG

    @property
    def box(self) -> Box:
        """Return the area that the raster covers, which ends half a step beyond its samples."""
        return Box(
            self.north - (self.rows - 0.5) * self.latitude_step,
            self.west - self.longitude_step / 2,
            self.north + self.latitude_step / 2,
            self.west + (self.columns - 0.5) * self.longitude_step,
        )


@dataclass(frozen=True)
class Tile:
    """A raster of metres above sea level, which is opened only when it is sampled."""

    id: str
    grid: Grid
    open: Callable[[], Elevations]

    def sample(self, places: Floats) -> Floats:
        """Return the elevations of places, given as a row of latitudes over one of longitudes.

        An elevation is NaN off the tile and next to a void.
        """
        origin, scale, last, corner_steps = self._layout
        cells = (places - origin) * scale
        clamped = np.minimum(np.maximum(cells, 0), last)
        off_tile = None
        if (clamped != cells).any():
            # A longitude may be 360° from the tile's own.
            turn = 360 / self.grid.longitude_step
            cells[1] -= turn * np.rint((cells[1] - self.grid.columns / 2) / turn)
            clamped = np.minimum(np.maximum(cells, 0), last)
            off_tile = abs(cells - clamped).max(axis=0) > 0.5001
        whole = clamped.astype(np.intp)
        fraction = clamped - whole
        corners = self.open().take(whole[0] * self.grid.columns + whole[1] + corner_steps)
        # Interpolate along the cell's northern and southern sides, and then between the two.
        west, east = corners[:2].astype(np.float64), corners[2:]
        sides = west + (east - west) * fraction[1]
        heights: Floats = sides[0] + (sides[1] - sides[0]) * fraction[0]
        if corners.min() == VOID:
            heights[corners.min(axis=0) == VOID] = np.nan
        if off_tile is not None:
            heights[off_tile] = np.nan
        return heights

    @cached_property
    def is_fine(self) -> bool:
        return self.grid.is_fine

    @cached_property
    def _layout(self) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
        """Return the constants that `sample` needs to find a place in the raster.

        They are the first sample's position, the samples per degree, the highest usable row and
        column, and the steps in the flat raster from a cell's first corner to all four.
        """
        grid = self.grid
        return (
            np.array([[grid.north], [grid.west]]),
            np.array([[-1 / grid.latitude_step], [1 / grid.longitude_step]]),
            np.array([[grid.rows], [grid.columns]]) - 1.000001,
            np.array([[0], [grid.columns], [1], [grid.columns + 1]]),
        )


class Ground(NamedTuple):
    """The ground's height above average terrain, and whether coarse terrain gave it."""

    haat_m: float
    is_coarse: bool


class _Survey(NamedTuple):
    centre_m: float
    radial_means_m: Floats
    is_coarse: bool


class Terrain:
    """A set of tiles of any resolution. Each elevation comes from the finest tile that has it."""

    def __init__(self, tiles: Iterable[Tile] = ()) -> None:
        # Sorting is stable, so of two equally fine tiles the one given first wins.
        self.tiles = sorted(tiles, key=lambda t: t.grid.latitude_step * t.grid.longitude_step)
        self._boxes = np.array([tile.grid.box for tile in self.tiles]).reshape(-1, 4).T
        self._by_degree: dict[tuple[int, int], list[tuple[Tile, Box]]] = {}

    def tiles_around(self, centre: Position) -> list[Tile]:
        """Return the tiles that can affect the average terrain at the centre, finest first."""
        degree = math.floor(centre.latitude), math.floor(centre.longitude)
        if degree not in self._by_degree:
            around = box_around(Position(degree[0] + 0.5, degree[1] + 0.5), _DEGREE_REACH_KM)
            near = np.flatnonzero(_overlap(around, self._boxes))
            self._by_degree[degree] = [(self.tiles[at], self.tiles[at].grid.box) for at in near]
        box = box_around(centre, FARTHEST_SAMPLE_KM)
        return [tile for tile, extent in self._by_degree[degree] if _overlap(box, extent)]

    def finely_covered(self, places: Iterable[Position]) -> int:
        """Return how many of the places lie on a tile of 3 arc seconds or finer."""
        fine = self._boxes[:, [tile.is_fine for tile in self.tiles]]
        return sum(bool(_overlap(Box(*place, *place), fine).any()) for place in places)

    def elevation_m(self, position: Position) -> float | None:
        """Return the ground's height above sea level, or None if no tile has it."""
        ground = self._survey(position, 1).centre_m
        return None if math.isnan(ground) else ground

    def radial_means_m(self, centre: Position, radials: int) -> Floats:
        """Return each radial's mean elevation from 3.2 to 16.1 km, clockwise from north.

        A radial's mean is NaN if any of its samples is unknown, other than a lone void.
        """
        return self._survey(centre, radials).radial_means_m

    def ground(self, position: Position) -> Ground | None:
        """Return the ground's height above the average of eight radials (15.709(b)(2)).

        Return None if the terrain is not all known.
        """
        centre_m, means_m, is_coarse = self._survey(position, _GROUND_RADIALS)
        haat_m = centre_m - float(means_m.sum()) / _GROUND_RADIALS
        return None if math.isnan(haat_m) else Ground(haat_m, is_coarse)

    def ground_haat_m(self, position: Position) -> float | None:
        ground = self.ground(position)
        return ground.haat_m if ground else None

    def _survey(self, centre: Position, radials: int) -> _Survey:
        """Return the elevation of the centre, and the mean elevation of each radial."""
        places = _sample_positions(centre, radials)
        tiles = iter(self.tiles_around(centre))
        finest = next(tiles, None)
        heights = finest.sample(places) if finest else np.full(places.shape[1], np.nan)
        is_coarse = not (finest and finest.is_fine)
        for tile in tiles:
            if not (unknown := np.isnan(heights)).any():
                break
            if not (is_coarse or tile.is_fine):
                is_coarse = bool(np.isnan(_bridging_lone_voids(heights)).any())
            heights[unknown] = tile.sample(places[:, unknown])
        sums = heights[1:].reshape(radials, _SAMPLES).sum(axis=1)
        if math.isnan(sums.sum()):
            sums = _bridging_lone_voids(heights)[1:].reshape(radials, _SAMPLES).sum(axis=1)
        return _Survey(float(heights[0]), sums / _SAMPLES, is_coarse)


def _bridging_lone_voids(heights: Floats) -> Floats:
    """Return a survey's heights, with the mean of its neighbours for each lone void on a radial.

    Real tiles have scattered voids, and one of those must not make a whole contour unknown.
    """
    radials = heights[1:].reshape(-1, _SAMPLES)
    padded = np.pad(radials, ((0, 0), (1, 1)), mode="reflect")
    between = (padded[:, :-2] + padded[:, 2:]) / 2
    return np.append(heights[0], np.where(np.isnan(radials), between, radials))


def _overlap(box: Box, extents: Box | Floats) -> Any:
    """Return whether the box overlaps one extent, or an array that says so for each of many."""
    south, west, north, east = extents
    across = (box.east - west) % 360 <= east - west + (box.east - box.west)
    return (south <= box.north) & (north >= box.south) & across


def _sample_positions(centre: Position, radials: int) -> Floats:
    """Return the latitudes and longitudes of the centre and then of every radial's samples.

    They come from a second-order approximation, which is good to a metre or two.
    """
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
    """Return the polynomial terms that `_sample_positions` weights, for each sample."""
    directions = np.exp(2j * np.pi * np.arange(radials) / radials)
    offsets = np.append(
        0, np.outer(directions, np.linspace(_NEAREST_KM, FARTHEST_SAMPLE_KM, _SAMPLES))
    )
    north, east = offsets.real, offsets.imag
    return np.array([np.ones_like(north), north, east, east * east, north * east])
