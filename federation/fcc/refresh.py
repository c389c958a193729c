"""Fetching the FCC's files and loading those that have changed."""

import math
from collections.abc import Collection, Iterator
from datetime import timedelta
from pathlib import Path

import shapely
from django.utils import timezone

from federation.fcc import feeds, runs
from federation.fcc.download import DownloadError, Nothing, download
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

_FIRST_RETRY, _SLOWEST_RETRY = timedelta(minutes=15), timedelta(hours=6)
# Before the first TV bands device was certified. Asking for it all means that nothing is missed.
_EAS_BEGINS = "01-01-2008"
# So that a failure late in a large area does not lose the tiles before it.
_TILES_PER_LOAD = 25
# Average terrain is taken out to 16.1 km, which may be abroad or at sea.
_TERRAIN_MARGIN_DEG = 0.5


def refresh(sources: Collection[FeedSource], *, force: bool, progress: Progress) -> Iterator[Run]:
    for feed in feeds.enabled_feeds():
        if feeds.SCHEDULES[feed.name].source in sources:
            yield _refresh(feed, force, progress)


def refresh_due() -> None:
    for feed in feeds.enabled_feeds():
        # Claimed first, so that a job that is killed, or runs twice, does not fetch at once again.
        now = timezone.now()
        if Feed.objects.filter(name=feed.name, due__lte=now).update(due=now + timedelta(hours=1)):
            feed.refresh_from_db()
            _refresh(feed, False, lambda *_: None)


def _refresh(feed: Feed, force: bool, progress: Progress) -> Run:
    source, every = feeds.SCHEDULES[feed.name]
    url, name = _location(feed, source)
    run = Run(source=source, feed=feed.name, name=name)
    progress(f"Fetching {name}", 0, 0)
    with new_batch(progress) as batch:
        try:
            run = _fetch(feed, run, url, batch, force)
        except RefusalError as error:
            runs.fail(run, RefusalError(str(error).replace(f"{batch.scratch / name}: ", "")))
            wait = min(_FIRST_RETRY * 2 ** min(feed.failures, 10), _SLOWEST_RETRY)
            failures = feed.failures + 1
        else:
            wait, failures = every, 0
    Feed.objects.filter(name=feed.name).update(due=run.at + wait, failures=failures)
    return run


def _location(feed: Feed, source: FeedSource) -> tuple[str, str]:
    """The file's address, and what we call it."""
    address = feeds.source_url(source)
    if source is FeedSource.ULS:
        return f"{address.rstrip('/')}/{feed.name}.zip", f"{feed.name}.zip"
    if source is FeedSource.EAS:
        end = timezone.now() + timedelta(days=1)
        dates = f"beginDate={_EAS_BEGINS}&endDate={end:%m-%d-%Y}"
        return f"{address}{'&' if '?' in address else '?'}{dates}", "EAS download"
    return address, "LMS download"


def _fetch(feed: Feed, run: Run, url: str, batch: LoadBatch, force: bool) -> Run:
    earlier, path = feed.run, batch.scratch / run.name
    passed_over = (RunOutcome.HELD, RunOutcome.ACCEPTED, RunOutcome.REJECTED)
    settled = earlier and (earlier.succeeded or (earlier.outcome in passed_over and not force))
    last = feed.version if settled else {}
    version = download(url, path, last)
    if version is Nothing.AT_ALL or (version is not Nothing.NEW and _says_none(path)):
        if run.source != FeedSource.EAS:
            raise DownloadError("The server sent no file.")
        run.remarks = ["The Commission lists no authorizations. Those that are loaded stand."]
        return runs.finish(run, [])
    if version is Nothing.NEW or version["sha256"] == last.get("sha256"):
        assert earlier
        run, version = _as_before(run, earlier), last if version is Nothing.NEW else version
    else:
        batch.read(path)
        if batch.sources != {run.source}:
            raise FileError(
                f"It is another kind of file. Check {feeds.setting_name(FeedSource(run.source))}."
            )
        (run,) = batch.apply(force=force)
    cause = run if run.succeeded or run.outcome == RunOutcome.HELD else earlier
    Feed.objects.filter(name=feed.name).update(version=version, run=cause)
    return run


def _says_none(path: Path) -> bool:
    return path.stat().st_size < 100 and eas.is_empty_list(decode(path.read_bytes()))


def _as_before(run: Run, earlier: Run) -> Run:
    """A file that was not taken does not confirm our data by staying the same."""
    if earlier.succeeded:
        run.remarks = ["It is the same file as last time, so it was not read."]
        return runs.finish(run, [])
    cause = f"It is still the file of run {earlier.pk}, which is {earlier.outcome}."
    return runs.fail(run, RefusalError(f"{cause} {earlier.cause}"))


def fetch_terrain(area: Box, progress: Progress) -> Iterator[Run]:
    """The one-degree tiles of this area that are near the United States and not yet loaded."""
    listings = current_dataset().terrain
    loaded = {each["name"] for each in listings}.difference(missing_files(listings))
    wanted = [name for name in _tiles_in(area) if name not in loaded]
    address = feeds.source_url(FeedSource.TERRAIN).rstrip("/")
    for first in range(0, len(wanted), _TILES_PER_LOAD):
        with new_batch(progress) as batch:
            for number, name in enumerate(wanted[first : first + _TILES_PER_LOAD], first + 1):
                progress(f"Fetching {name} ({number} of {len(wanted)})", 0, 0)
                path = batch.scratch / name
                try:
                    if isinstance(download(f"{address}/{name[:3]}/{name}", path, {}), Nothing):
                        raise DownloadError("The server sent no file.")
                    batch.read(path)
                except RefusalError as error:
                    cause = RefusalError(str(error).replace(f"{path}: ", ""))
                    yield from batch.apply(force=False)
                    yield runs.fail(Run(source=FeedSource.TERRAIN, name=name), cause)
                    return
            yield from batch.apply(force=False)


def _tiles_in(area: Box) -> list[str]:
    south, west, north, east = area
    if not (-90 <= south < north <= 90 and -180 <= west < east <= 180):
        raise InvalidError("An area is SOUTH WEST NORTH EAST in degrees, such as 37 -102 40 -94.")
    names = [
        f"{'NS'[row < 0]}{abs(row):02d}{'EW'[column < 0]}{abs(column):03d}.hgt.gz"
        for row in range(math.floor(south), math.ceil(north))
        for column in range(math.floor(west), math.ceil(east))
        if reaches_united_states(
            shapely.box(column, row, column + 1, row + 1).buffer(_TERRAIN_MARGIN_DEG)
        )
    ]
    if not names:
        raise InvalidError("This area is outside the United States. West longitudes are negative.")
    return names
