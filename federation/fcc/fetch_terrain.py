"""Download and load terrain: an area's, and that which the stations' contours lack."""

import math
from collections.abc import Iterable, Iterator
from itertools import product

import shapely

from federation.fcc import feeds, runs
from federation.fcc.download import DownloadError, NoFile, NoSuchFileError, download
from federation.fcc.fetch import without_path
from federation.fcc.load import LoadBatch, new_batch
from federation.fcc.models import FeedSource, Run
from federation.fcc.readers.base import FileError
from protection.gaps import UnsurveyedContour
from protection.geodesy import Box, box_around
from protection.jurisdiction import reaches_united_states
from protection.terrain import FARTHEST_SAMPLE_KM
from registrations.core.errors import InvalidError, RefusalError
from registrations.incumbents.coverage import contours_needing_terrain
from registrations.incumbents.selectors import current_dataset
from registrations.incumbents.services import Progress
from registrations.incumbents.terrain_store import missing_files

# Tiles are loaded in groups, so that an interruption late in a large area does not lose them all.
_TILES_PER_LOAD = 25
# Average terrain is measured out to 16.1 km from a place, which may be abroad or at sea.
_MARGIN_DEG = 0.5
# If the server cannot be used for this many tiles in a row, the fault is not in the tiles.
_MOST_FAILURES_IN_A_ROW = 5


def tiles_of_area(area: Box) -> list[str]:
    """Return the names of the area's tiles that are in or near the United States."""
    south, west, north, east = area
    if not (-90 <= south < north <= 90 and -180 <= west < east <= 180):
        raise InvalidError("An area is SOUTH WEST NORTH EAST in degrees, such as 37 -102 40 -94.")
    names = [
        _tile_name(row, column)
        for row, column in _corners(area)
        if reaches_united_states(shapely.box(column, row, column + 1, row + 1).buffer(_MARGIN_DEG))
    ]
    if not names:
        raise InvalidError("This area is outside the United States. West longitudes are negative.")
    return names


def tiles_of_contours(*, foreign_only: bool, reaching: Box | None = None) -> list[str]:
    """Return the names of the tiles around the stations whose contours lack terrain."""
    contours: Iterable[UnsurveyedContour] = contours_needing_terrain(reaching)
    if foreign_only:
        contours = [each for each in contours if each.country != "US"]
    boxes = (box_around(each.position, FARTHEST_SAMPLE_KM) for each in contours)
    return sorted({_tile_name(*corner) for box in boxes for corner in _corners(box)})


def fetch_tiles(names: Iterable[str], progress: Progress, *, again: bool = False) -> Iterator[Run]:
    """Download and load the tiles, and yield the runs. A tile that fails does not stop the rest.

    Tiles that are already loaded are fetched only with ``again``.
    """
    listings = [] if again else current_dataset().terrain
    loaded = {listing["name"] for listing in listings}.difference(missing_files(listings))
    wanted = [name for name in dict.fromkeys(names) if name not in loaded]
    failures_in_a_row = 0
    for first in range(0, len(wanted), _TILES_PER_LOAD):
        with new_batch(progress) as batch:
            for number, name in enumerate(wanted[first : first + _TILES_PER_LOAD], first + 1):
                progress(f"Fetching {name} ({number} of {len(wanted)})", 0, 0)
                try:
                    _download_tile(name, batch)
                    failures_in_a_row = 0
                except RefusalError as error:
                    cause = without_path(error, batch.scratch / name)
                    yield runs.record_failure(Run(source=FeedSource.TERRAIN, name=name), cause)
                    failures_in_a_row += not isinstance(error, FileError | NoSuchFileError)
                if failures_in_a_row == _MOST_FAILURES_IN_A_ROW:
                    yield from batch.apply(force=False)
                    return
            yield from batch.apply(force=False)


def _download_tile(name: str, batch: LoadBatch) -> None:
    # The server has a folder for each latitude, as in N38/N38W099.hgt.gz.
    url = f"{feeds.source_url(FeedSource.TERRAIN).rstrip('/')}/{name[:3]}/{name}"
    path = batch.scratch / name
    if isinstance(download(url, path, {}), NoFile):
        raise DownloadError("The server sent no file.")
    batch.read(path)


def _corners(area: Box) -> Iterator[tuple[int, int]]:
    """Yield the south-west corner of each square degree that the area touches."""
    rows = range(math.floor(area.south), math.ceil(area.north))
    columns = range(math.floor(area.west), math.ceil(area.east))
    return product(rows, columns)


def _tile_name(south: int, west: int) -> str:
    west = (west + 180) % 360 - 180
    north_or_south = "S" if south < 0 else "N"
    east_or_west = "W" if west < 0 else "E"
    return f"{north_or_south}{abs(south):02d}{east_or_west}{abs(west):03d}.hgt.gz"
