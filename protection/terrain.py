"""Ground elevation, and the average terrain around a place (47 CFR 73.684(d))."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from protection.geodesy import Box, Floats, Position, box_around, km_per_degree

VOID = -32768
Elevations = NDArray[np.int16]

_NEAREST_KM, _FARTHEST_KM, _SAMPLES = 3.2, 16.1, 50
_GROUND_RADIALS = 8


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

    def sample(self, latitudes: Floats, longitudes: Floats) -> Floats:
        """Bilinear. NaN off the tile and next to a void."""
        grid = self.grid
        middle = grid.west + grid.columns * grid.longitude_step / 2
        turns = np.rint((longitudes - middle) / 360)
        row = (grid.north - latitudes) / grid.latitude_step
        column = (longitudes - 360 * turns - grid.west) / grid.longitude_step
        held_row = row.clip(0, grid.rows - 1.000001)
        held_column = column.clip(0, grid.columns - 1.000001)
        top, left = held_row.astype(np.intp), held_column.astype(np.intp)
        down, across = held_row - top, held_column - left

        steps = np.array([[0], [1], [grid.columns], [grid.columns + 1]])
        corners = self.open().ravel().take(top * grid.columns + left + steps)
        north_west, north_east, south_west, south_east = corners.astype(np.float64)
        north = north_west + (north_east - north_west) * across
        south = south_west + (south_east - south_west) * across
        heights: Floats = north + (south - north) * down

        off_tile = np.maximum(abs(row - held_row), abs(column - held_column)) > 0.5001
        heights[off_tile | (corners.min(axis=0) == VOID)] = np.nan
        return heights


class Terrain:
    """Tiles of any resolution. The finest that knows a spot answers for it."""

    def __init__(self, tiles: Iterable[Tile] = ()) -> None:
        # Sorting is stable, so of two equally fine tiles the one given first wins.
        self.tiles = sorted(tiles, key=lambda t: t.grid.latitude_step * t.grid.longitude_step)
        self._boxes = np.array([tile.grid.box for tile in self.tiles]).reshape(-1, 4).T

    def tiles_around(self, centre: Position) -> list[Tile]:
        """Those that can bear on the average terrain there, finest first."""
        box = box_around(centre, _FARTHEST_KM)
        south, west, north, east = self._boxes
        overlaps = (
            (south <= box.north)
            & (north >= box.south)
            & ((box.east - west) % 360 <= east - west + (box.east - box.west))
        )
        return [self.tiles[index] for index in overlaps.nonzero()[0]]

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
        latitudes, longitudes = _sample_positions(centre, radials)
        heights = np.full(len(latitudes), np.nan)
        unknown: slice | NDArray[np.bool_] = slice(None)
        for tile in self.tiles_around(centre):
            heights[unknown] = tile.sample(latitudes[unknown], longitudes[unknown])
            unknown = np.isnan(heights)
            if not unknown.any():
                break
        return float(heights[0]), heights[1:].reshape(radials, _SAMPLES).sum(axis=1) / _SAMPLES


def _sample_positions(centre: Position, radials: int) -> tuple[Floats, Floats]:
    """The centre, then every radial's samples, to second order: good to a metre or two."""
    latitude_km, longitude_km = km_per_degree(centre.latitude)
    bend = math.tan(math.radians(centre.latitude)) / 6371
    weights = np.array(
        [
            [1 / latitude_km, 0, -bend / 2 / latitude_km, 0],
            [0, 1 / longitude_km, 0, bend / longitude_km],
        ]
    )
    north_deg, east_deg = weights @ _sample_terms(radials)
    return centre.latitude + north_deg, centre.longitude + east_deg


@cache
def _sample_terms(radials: int) -> Floats:
    directions = np.exp(2j * np.pi * np.arange(radials) / radials)
    offsets = np.append(0, np.outer(directions, np.linspace(_NEAREST_KM, _FARTHEST_KM, _SAMPLES)))
    north, east = offsets.real, offsets.imag
    return np.array([north, east, east * east, north * east])
