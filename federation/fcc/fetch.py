"""Download a feed or an area's terrain, and load whatever is new."""

import math
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import shapely
from django.utils import timezone

from federation.fcc import feeds, runs
from federation.fcc.download import DownloadError, FileVersion, NoFile, download
from federation.fcc.load import LoadBatch, new_batch
from federation.fcc.models import Feed, FeedSource, Run, RunOutcome
from federation.fcc.readers import eas
from federation.fcc.readers.base import FileError, decode
from protection.geodesy import Box
from protection.jurisdiction import reaches_united_states
from registrations.core.errors import InvalidError, RefusalError
from registrations.incumbents.selectors import current_dataset
from registrations.incumbents.services import Progress
from registrations.incumbents.terrain_store import missing_files

# This is before the first TV bands device was certified, so no authorization can be missed.
_EAS_FIRST_DATE = "01-01-2008"
# Tiles are loaded in groups, so that a failure late in a large area does not lose earlier ones.
_TILES_PER_LOAD = 25
# Average terrain is measured out to 16.1 km from a station, which may be abroad or at sea.
_TERRAIN_MARGIN_DEG = 0.5
_NOT_APPLIED = (RunOutcome.HELD, RunOutcome.ACCEPTED, RunOutcome.REJECTED)


def download_name(feed: Feed) -> str:
    """Return the name under which a download is saved and listed."""
    source = feeds.source_of(feed.name)
    if source is FeedSource.WAVEDB:
        return feeds.WAVEDB_FILES[feed.name]
    # The ULS reader recognises a weekly file by its name.
    return f"{feed.name}.zip" if source is FeedSource.ULS else f"{source.upper()} download"


def fetch_feed(feed: Feed, run: Run, *, force: bool, progress: Progress) -> Run:
    """Download the feed, load it if it has changed, and return the saved run.

    `run` is an unsaved run, which is used if nothing needs to be loaded. Raise `RefusalError` if
    the file cannot be downloaded or read.
    """
    progress(f"Fetching {run.name}", 0, 0)
    with new_batch(progress) as batch:
        path = batch.scratch / run.name
        try:
            return _download_and_load(feed, run, batch, path, force)
        except RefusalError as error:
            raise _without_path(error, path) from None


def _download_and_load(feed: Feed, run: Run, batch: LoadBatch, path: Path, force: bool) -> Run:
    previous_run = feed.run
    known_version = _known_version(feed, force)
    result = download(_feed_url(feed), path, known_version)
    if result is NoFile.NO_CONTENT or (result is not NoFile.NOT_MODIFIED and _is_empty_list(path)):
        if run.source != FeedSource.EAS:
            raise DownloadError("The server sent no file.")
        run.remarks = ["The Commission lists no authorizations. Those that are loaded stand."]
        return runs.record_success(run, [])
    version = known_version if result is NoFile.NOT_MODIFIED else result
    if version.get("sha256") == known_version.get("sha256"):
        assert previous_run
        run = _record_same_file(run, previous_run)
    else:
        batch.read(path)
        if batch.feeds != [feed.name]:
            setting = feeds.setting_name(FeedSource(run.source))
            raise FileError(f"It is another kind of file, or only a part of one. Check {setting}.")
        (run,) = batch.apply(force=force)
    # While the file stays the same and is not applied, the feed points to the run that read it.
    feed_run = run if run.succeeded or run.outcome == RunOutcome.HELD else previous_run
    Feed.objects.filter(name=feed.name).update(version=version, run=feed_run)
    return run


def _feed_url(feed: Feed) -> str:
    source = feeds.source_of(feed.name)
    url = feeds.source_url(source)
    if source in (FeedSource.ULS, FeedSource.WAVEDB):
        return f"{url.rstrip('/')}/{download_name(feed)}"
    if source is FeedSource.EAS:
        tomorrow = timezone.now() + timedelta(days=1)
        separator = "&" if "?" in url else "?"
        return f"{url}{separator}beginDate={_EAS_FIRST_DATE}&endDate={tomorrow:%m-%d-%Y}"
    return url


def _known_version(feed: Feed, force: bool) -> FileVersion:
    """Return the version of the last download, or {} if the file must be read in any case."""
    if feed.run is None:
        return {}
    is_known = feed.run.succeeded or (feed.run.outcome in _NOT_APPLIED and not force)
    return feed.version if is_known else {}


def _is_empty_list(path: Path) -> bool:
    return path.stat().st_size < 100 and eas.is_empty_list(decode(path.read_bytes()))


def _record_same_file(run: Run, previous_run: Run) -> Run:
    """Save a run that found the same file again. It confirms the feed only if that was applied."""
    if previous_run.succeeded:
        run.remarks = ["It is the same file as last time, so it was not read."]
        return runs.record_success(run, [])
    cause = f"It is still the file of run {previous_run.pk}, which is {previous_run.outcome}."
    return runs.record_failure(run, RefusalError(f"{cause} {previous_run.cause}"))


def _without_path(error: RefusalError, path: Path) -> RefusalError:
    """Return the error without the temporary file's path, which means nothing to an operator."""
    return RefusalError(str(error).replace(f"{path}: ", ""))


def fetch_terrain(area: Box, progress: Progress) -> Iterator[Run]:
    """Download and load the area's missing one-degree tiles, and yield the runs.

    The first tile that fails ends the fetch. The tiles before it are still loaded.
    """
    listings = current_dataset().terrain
    loaded = {listing["name"] for listing in listings}.difference(missing_files(listings))
    wanted = [name for name in _tile_names(area) if name not in loaded]
    for first in range(0, len(wanted), _TILES_PER_LOAD):
        with new_batch(progress) as batch:
            for number, name in enumerate(wanted[first : first + _TILES_PER_LOAD], first + 1):
                progress(f"Fetching {name} ({number} of {len(wanted)})", 0, 0)
                try:
                    _download_tile(name, batch)
                except RefusalError as error:
                    cause = _without_path(error, batch.scratch / name)
                    yield from batch.apply(force=False)
                    yield runs.record_failure(Run(source=FeedSource.TERRAIN, name=name), cause)
                    return
            yield from batch.apply(force=False)


def _download_tile(name: str, batch: LoadBatch) -> None:
    # The server has a folder for each latitude, as in N38/N38W099.hgt.gz.
    url = f"{feeds.source_url(FeedSource.TERRAIN).rstrip('/')}/{name[:3]}/{name}"
    path = batch.scratch / name
    if isinstance(download(url, path, {}), NoFile):
        raise DownloadError("The server sent no file.")
    batch.read(path)


def _tile_names(area: Box) -> list[str]:
    """Return the names of the area's tiles that are in or near the United States."""
    south, west, north, east = area
    if not (-90 <= south < north <= 90 and -180 <= west < east <= 180):
        raise InvalidError("An area is SOUTH WEST NORTH EAST in degrees, such as 37 -102 40 -94.")
    names = []
    for latitude in range(math.floor(south), math.ceil(north)):
        for longitude in range(math.floor(west), math.ceil(east)):
            tile = shapely.box(longitude, latitude, longitude + 1, latitude + 1)
            if reaches_united_states(tile.buffer(_TERRAIN_MARGIN_DEG)):
                names.append(_tile_name(latitude, longitude))
    if not names:
        raise InvalidError("This area is outside the United States. West longitudes are negative.")
    return names


def _tile_name(south: int, west: int) -> str:
    north_or_south = "S" if south < 0 else "N"
    east_or_west = "W" if west < 0 else "E"
    return f"{north_or_south}{abs(south):02d}{east_or_west}{abs(west):03d}.hgt.gz"
