"""Elevations from GeoTIFF and SRTM ``.hgt`` files, as 16-bit metres on a grid of degrees."""

import re
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from gzip import GzipFile
from pathlib import Path
from typing import IO, Any

import numpy as np

from federation.fcc.readers.base import FileError
from protection.terrain import VOID, Grid
from registrations.incumbents.terrain_store import TerrainFile

_HGT_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
_HGT_SIDES = {2 * side**2: side for side in (1201, 3601)}
_NAD83_AND_WGS84 = (4269, 4326)
_ROWS_AT_ONCE = 512
_HIGHEST_M = 9000
# No US land is below the first. Under the second are the fill values that files leave undeclared.
_SEA_FLOOR_M, _FILL_M = -100, -9000

Block = np.ma.MaskedArray[Any, Any]


def read_hgt(name: str, stream: IO[bytes] | GzipFile, scratch: Path) -> TerrainFile:
    if not (corner := _HGT_NAME.match(name)):
        raise FileError("An .hgt tile has its place only in its name, which must be like N44W072.")
    content = stream.read(max(_HGT_SIDES) + 1)
    if not (side := _HGT_SIDES.get(len(content))):
        raise FileError(
            f"{name} is cut off or is not an SRTM tile: one has "
            f"{' or '.join(f'{size:,}' for size in _HGT_SIDES)} bytes. Fetch it again."
        )
    south = int(corner[2]) * (-1 if corner[1].upper() == "S" else 1)
    west = int(corner[4]) * (-1 if corner[3].upper() == "W" else 1)
    grid = Grid(south + 1, west, 1 / (side - 1), 1 / (side - 1), side, side)
    heights = np.frombuffer(content, ">i2").reshape(side, side)
    return _staged(name, grid, [np.ma.MaskedArray(heights)], scratch)


def read_geotiff(path: Path, scratch: Path) -> TerrainFile:
    # GDAL is large, and only a load needs it.
    import rasterio
    from rasterio.enums import Resampling
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.vrt import WarpedVRT

    try:
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            source = raster = stack.enter_context(rasterio.open(path, driver="GTiff"))
            _require_elevations(source)
            at = source.transform
            if source.crs.to_epsg() not in _NAD83_AND_WGS84 or at.b or at.d or at.e > 0:
                options = {"resampling": Resampling.bilinear, "nodata": VOID, "dtype": "float32"}
                raster = stack.enter_context(WarpedVRT(source, crs="EPSG:4326", **options))
                at = raster.transform
            grid = Grid(at.f + at.e / 2, at.c + at.a / 2, -at.e, at.a, *raster.shape)
            return _staged(path.name, grid, _blocks(raster, source), scratch)
    except RasterioError:
        raise FileError("This GeoTIFF is cut off or damaged. Fetch it again.") from None


def _require_elevations(raster: Any) -> None:
    if not raster.crs:
        raise FileError("This TIFF does not say where on Earth it lies, or it is cut off.")
    if raster.count != 1 or raster.dtypes[0] == "uint8" or min(raster.shape) < 2:
        raise FileError("This GeoTIFF is a picture, not one band of elevations.")


def _blocks(raster: Any, source: Any) -> Iterator[Block]:
    unit = (source.units[0] or "").lower()
    metres = 0.3048 if unit in ("ft", "foot", "feet", "us survey foot") else 1.0
    for top in range(0, raster.height, _ROWS_AT_ONCE):
        window = ((top, min(top + _ROWS_AT_ONCE, raster.height)), (0, raster.width))
        block = raster.read(1, window=window, masked=True).astype(np.float64)
        yield (block * source.scales[0] + source.offsets[0]) * metres


def _staged(name: str, grid: Grid, blocks: Iterable[Block], scratch: Path) -> TerrainFile:
    path = scratch / f"{uuid.uuid4()}.npy"
    known = False
    with path.open("wb") as stream:
        header = {"descr": "<i2", "fortran_order": False, "shape": (grid.rows, grid.columns)}
        np.lib.format.write_array_header_1_0(stream, header)
        for block in blocks:
            heights = np.ma.filled(block.astype(np.float32), np.nan)
            void = ~(heights > _FILL_M)
            if (heights > _HIGHEST_M).any():
                raise FileError(f"{name} has heights above {_HIGHEST_M:,} m. Are they in meters?")
            # A signal travels over the water, not over its bed.
            heights[heights < _SEA_FLOOR_M] = 0
            stream.write(np.where(void, VOID, np.rint(heights)).astype("<i2").tobytes())
            known |= not void.all()
    if not known:
        raise FileError(f"{name} holds no elevations, only voids.")
    return TerrainFile(name, grid, path)
