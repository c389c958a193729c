"""Clean the heights of a terrain file: remove spikes, and put water over the beds of seas."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from protection import shores
from protection.geodesy import Position
from protection.terrain import Grid

Heights = NDArray[np.float32]

_HIGHEST_M = 9000
# No peak in North America is higher, so many heights above this are in feet.
_HIGHEST_PEAK_M = 6200
# A value this low is a "no data" marker that the file did not declare.
_FILL_M = -9000
# No land in the United States is this low, so a lower value is the sea floor.
_LOWEST_LAND_M = -100
# No ground stands this far above or below all four of its neighbours on a fine grid.
_SPIKE_M = 1000
# Up to this many impossible heights, or this share of a file's, are spikes and not a wrong unit.
_FEW_SPIKES = 10
_FEW_SPIKES_SHARE = 0.001

# Terrain tiles hold the beds of the Great Lakes too. Each entry is a box (west, south, east, north)
# and the height in metres of any lake in it.
_GREAT_LAKES = (
    ((-92.2, 46.5, -84.3, 49.1), 183),
    ((-88.1, 41.6, -79.6, 46.5), 174),
    ((-83.5, 41.3, -78.8, 42.9), 174),
    ((-79.9, 43.15, -76.0, 44.3), 74),
)
# These places are on the mainland, and in Lakes Superior, Michigan, Huron, Erie and Ontario.
_ON_MAINLAND = (Position(38.5, -98.5),)
_IN_GREAT_LAKES = tuple(
    Position(*each)
    for each in ((47.6, -87), (43, -87), (44.8, -82.4), (42.2, -81.3), (43.6, -77.9))
)


class HeightCleaner:
    """Cleans one raster from north to south, and counts what it finds."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._next_row = 0
        self._implausible = 0
        self.known = 0
        self.spikes = 0

    @property
    def looks_like_feet(self) -> bool:
        allowed = max(_FEW_SPIKES, _FEW_SPIKES_SHARE * self.known)
        return bool(self.spikes) and self._implausible > allowed

    def clean_next_rows(self, heights: Heights) -> Heights:
        """Return the heights that a signal travels over. A void or a spike is NaN."""
        heights[heights <= _FILL_M] = np.nan
        self._implausible += int((heights > _HIGHEST_PEAK_M).sum())
        self._fill_with_water(heights)
        spikes = heights > _HIGHEST_M
        if self._grid.is_fine:
            spikes |= _isolated(heights)
        heights[spikes] = np.nan
        self.spikes += int(spikes.sum())
        self.known += int(np.isfinite(heights).sum())
        self._next_row += len(heights)
        return heights

    def _fill_with_water(self, heights: Heights) -> None:
        """Raise each bed to its water's surface. Land below sea level keeps its height."""
        window = self._window(heights)
        if (below_sea := heights < 0).any():
            # Only the mainland has such land. The outlines of islands are too rough to follow.
            mainland = self._mask(heights, shores.outlines_around(_ON_MAINLAND, level=1), window)
            heights[below_sea & (~mainland | (heights < _LOWEST_LAND_M))] = 0
        for bounds, surface_m in _GREAT_LAKES:
            part = window & shapely.box(*bounds)
            if part.area and (below_surface := heights < surface_m).any():
                lakes = self._mask(heights, shores.outlines_around(_IN_GREAT_LAKES, level=2), part)
                heights[below_surface & lakes] = surface_m

    def _window(self, heights: Heights) -> BaseGeometry:
        """Return the area that these rows cover, in (longitude, latitude)."""
        box = self._grid.box
        north = box.north - self._next_row * self._grid.latitude_step
        south = north - len(heights) * self._grid.latitude_step
        return shapely.box(box.west, south, box.east, north)

    def _mask(
        self, heights: Heights, outlines: list[shapely.Polygon], within: BaseGeometry
    ) -> NDArray[np.bool_]:
        """Return whether each sample of these rows lies inside both an outline and ``within``."""
        # Imported here because GDAL is large, and most tiles have no water.
        from rasterio import Affine
        from rasterio.features import geometry_mask

        clipped = [shapely.clip_by_rect(outline, *within.bounds) for outline in outlines]
        parts = [part for part in clipped if part.area]
        if not parts:
            return np.zeros(heights.shape, bool)
        west, _, _, north = self._window(heights).bounds
        transform = Affine(self._grid.longitude_step, 0, west, 0, -self._grid.latitude_step, north)
        mask: Any = geometry_mask(parts, heights.shape, transform, invert=True)
        return np.asarray(mask, bool)


def _isolated(heights: Heights) -> NDArray[np.bool_]:
    """Return whether each sample differs greatly from all four of its neighbours."""
    across = abs(np.diff(heights, axis=1)) > _SPIKE_M
    down = abs(np.diff(heights, axis=0)) > _SPIKE_M
    isolated = np.zeros(heights.shape, bool)
    isolated[1:-1, 1:-1] = across[1:-1, :-1] & across[1:-1, 1:] & down[:-1, 1:-1] & down[1:, 1:-1]
    return isolated
