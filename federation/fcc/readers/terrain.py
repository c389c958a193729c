"""Convert GeoTIFF and SRTM ``.hgt`` files to 16-bit metres on a grid of degrees."""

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
from federation.fcc.readers.heights import HeightCleaner
from protection.terrain import VOID, Grid
from registrations.incumbents.terrain_store import TerrainFile

_HGT_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
# A tile is a square of 2-byte samples, so its size in bytes gives the length of its side.
_HGT_SIDES = {2 * side**2: side for side in (1201, 3601)}
_NAD83_AND_WGS84 = (4269, 4326)
_ROWS_AT_ONCE = 512

Block = np.ma.MaskedArray[Any, Any]


def read_hgt(name: str, stream: IO[bytes] | GzipFile, scratch: Path) -> TerrainFile:
    """Convert an SRTM tile, whose name gives its south-west corner."""
    corner = _HGT_NAME.match(name)
    if not corner:
        raise FileError("An .hgt tile has its place only in its name, which must be like N44W072.")
    content = stream.read(max(_HGT_SIDES) + 1)
    side = _HGT_SIDES.get(len(content))
    if not side:
        raise FileError(
            f"{name} is cut off or is not an SRTM tile: one has "
            f"{' or '.join(f'{size:,}' for size in _HGT_SIDES)} bytes. Fetch it again."
        )
    south = int(corner[2]) * (-1 if corner[1].upper() == "S" else 1)
    west = int(corner[4]) * (-1 if corner[3].upper() == "W" else 1)
    grid = Grid(south + 1, west, 1 / (side - 1), 1 / (side - 1), side, side)
    heights = np.frombuffer(content, ">i2").reshape(side, side)
    return _write_terrain_file(name, grid, [np.ma.MaskedArray(heights)], scratch)


def read_geotiff(path: Path, scratch: Path) -> TerrainFile:
    """Convert a GeoTIFF, reprojecting it unless it is already a north-up grid of degrees."""
    # Imported here because GDAL is large, and only a GeoTIFF needs it.
    import rasterio
    from rasterio.enums import Resampling
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.vrt import WarpedVRT

    try:
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            source = stack.enter_context(rasterio.open(path, driver="GTiff"))
            _require_elevations(source)
            raster = source
            if _needs_reprojection(source):
                options = {"resampling": Resampling.bilinear, "nodata": VOID, "dtype": "float32"}
                raster = stack.enter_context(WarpedVRT(source, crs="EPSG:4326", **options))
            grid = _grid_of(raster)
            return _write_terrain_file(path.name, grid, _read_blocks(raster, source), scratch)
    except RasterioError:
        raise FileError("This GeoTIFF is cut off or damaged. Fetch it again.") from None


def _needs_reprojection(raster: Any) -> bool:
    transform = raster.transform
    is_north_up = not (transform.b or transform.d or transform.e > 0)
    return raster.crs.to_epsg() not in _NAD83_AND_WGS84 or not is_north_up


def _grid_of(raster: Any) -> Grid:
    """Return the grid of the pixels' centres. The raster's transform gives their outer corner."""
    transform = raster.transform
    longitude_step = transform.a
    latitude_step = -transform.e
    north = transform.f - latitude_step / 2
    west = transform.c + longitude_step / 2
    return Grid(north, west, latitude_step, longitude_step, *raster.shape)


def _require_elevations(raster: Any) -> None:
    if not raster.crs:
        raise FileError("This TIFF does not say where on Earth it lies, or it is cut off.")
    if raster.count != 1 or raster.dtypes[0] == "uint8" or min(raster.shape) < 2:
        raise FileError("This GeoTIFF is a picture, not one band of elevations.")


def _read_blocks(raster: Any, source: Any) -> Iterator[Block]:
    """Yield bands of rows, in metres. `source` is the file itself, which declares the unit."""
    unit = (source.units[0] or "").lower()
    metres_per_unit = 0.3048 if unit in ("ft", "foot", "feet", "us survey foot") else 1.0
    for top in range(0, raster.height, _ROWS_AT_ONCE):
        window = ((top, min(top + _ROWS_AT_ONCE, raster.height)), (0, raster.width))
        block = raster.read(1, window=window, masked=True).astype(np.float64)
        yield (block * source.scales[0] + source.offsets[0]) * metres_per_unit


def _write_terrain_file(
    name: str, grid: Grid, blocks: Iterable[Block], scratch: Path
) -> TerrainFile:
    """Clean the heights, and write them to a NumPy file in the scratch folder."""
    path = scratch / f"{uuid.uuid4()}.npy"
    cleaner = HeightCleaner(grid)
    with path.open("wb") as stream:
        header = {"descr": "<i2", "fortran_order": False, "shape": (grid.rows, grid.columns)}
        np.lib.format.write_array_header_1_0(stream, header)
        for block in blocks:
            heights = cleaner.clean_next_rows(np.ma.filled(block.astype(np.float32), np.nan))
            stream.write(np.nan_to_num(np.rint(heights), nan=VOID).astype("<i2").tobytes())
    if cleaner.looks_like_feet:
        raise FileError(f"{name} has many heights that no mountain reaches. Are they in meters?")
    if not cleaner.known:
        raise FileError(f"{name} holds no elevations, only voids.")
    return TerrainFile(name, grid, path, cleaner.spikes)
