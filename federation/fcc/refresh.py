"""Refresh the feeds on request or on their schedules, and back off from one that fails."""

from collections.abc import Collection, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING

from django.utils import timezone

from federation.fcc import feeds, runs
from federation.fcc.models import Feed, FeedSource, Run
from registrations.core.errors import RefusalError
from registrations.incumbents.services import Progress
from registrations.journal.selectors import is_in_service

if TYPE_CHECKING:
    from protection.geodesy import Box

_FILE_SOURCES = (FeedSource.EAS, FeedSource.LMS, FeedSource.ULS, FeedSource.WAVEDB)
_FIRST_RETRY_DELAY = timedelta(minutes=15)
_LONGEST_RETRY_DELAY = timedelta(hours=6)
_DELAY_AFTER_INTERRUPTION = timedelta(hours=1)


def refresh(
    sources: Collection[FeedSource], area: "Box | None" = None, *, force: bool, progress: Progress
) -> Iterator[Run]:
    """Fetch these sources and this area's terrain now, and yield each run.

    With neither, fetch every source that is enabled. Raise `InvalidError` if one is turned off.
    """
    # Imported here so that httpx and the readers load only when something is fetched.
    from federation.fcc.fetch_terrain import fetch_tiles, tiles_of_area, tiles_of_contours

    is_everything = not (sources or area)
    has_terrain_source = bool(feeds.source_url(FeedSource.TERRAIN))
    if is_everything:
        # If none is enabled, all are taken, so that the refusal below names every setting.
        enabled = list(filter(feeds.source_url, _FILE_SOURCES))
        sources = enabled if enabled or has_terrain_source else _FILE_SOURCES
    feeds.require_enabled([*sources, FeedSource.TERRAIN] if area else sources)
    area_tiles = tiles_of_area(area) if area else []

    for feed in feeds.enabled_feeds():
        if feeds.source_of(feed.name) in sources:
            yield _refresh_feed(feed, force=force, progress=progress)

    # The terrain comes after the stations, since they decide what is needed.
    yield from fetch_tiles(area_tiles, progress, again=force)
    needed = []
    if area:
        needed = tiles_of_contours(foreign_only=True, reaching=area)
    elif FeedSource.TERRAIN in sources:
        needed = tiles_of_contours(foreign_only=False)
    elif is_everything and has_terrain_source:
        needed = tiles_of_contours(foreign_only=True)
    if others := [name for name in needed if name not in area_tiles]:
        yield from fetch_tiles(others, progress)


def refresh_due() -> None:
    """Fetch each enabled feed that is due."""
    for feed in feeds.enabled_feeds():
        now = timezone.now()
        # The feed is postponed first, so that a task that is killed or runs twice does not
        # download it again at once.
        if Feed.objects.filter(name=feed.name, due__lte=now).update(
            due=now + _DELAY_AFTER_INTERRUPTION
        ):
            feed.refresh_from_db()
            _refresh_feed(feed, force=False, progress=lambda *_: None)
            if feed.name == "lms":
                _fetch_missing_terrain()


def _fetch_missing_terrain() -> None:
    """Fetch the terrain that foreign contours lack, and in service that of any contour.

    In service, a new station beyond the loaded terrain would otherwise stop the devices near it.
    """
    from federation.fcc.fetch_terrain import fetch_tiles, tiles_of_contours

    if feeds.source_url(FeedSource.TERRAIN):
        tiles = tiles_of_contours(foreign_only=not is_in_service())
        list(fetch_tiles(tiles, progress=lambda *_: None))


def _refresh_feed(feed: Feed, *, force: bool, progress: Progress) -> Run:
    """Fetch one feed, set when it is next due, and return the run."""
    # Imported here so that httpx and the readers load only when something is fetched.
    from federation.fcc.fetch import download_name, fetch_feed

    schedule = feeds.SCHEDULES[feed.name]
    run = Run(source=feeds.source_of(feed.name), feed=feed.name, name=download_name(feed))
    try:
        run = fetch_feed(feed, run, force=force, progress=progress)
    except RefusalError as error:
        runs.record_failure(run, error)
        delay = min(_FIRST_RETRY_DELAY * 2 ** min(feed.failures, 10), _LONGEST_RETRY_DELAY)
        failures = feed.failures + 1
    else:
        delay = schedule.interval
        failures = 0
    Feed.objects.filter(name=feed.name).update(due=run.at + delay, failures=failures)
    return run
