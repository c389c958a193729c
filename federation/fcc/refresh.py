"""Refresh the feeds on request or on their schedules, and back off from one that fails."""

from collections.abc import Collection, Iterator
from datetime import timedelta

from django.utils import timezone

from federation.fcc import feeds, runs
from federation.fcc.models import Feed, FeedSource, Run
from registrations.core.errors import RefusalError
from registrations.incumbents.services import Progress
from registrations.journal.selectors import is_in_service

_FIRST_RETRY_DELAY = timedelta(minutes=15)
_LONGEST_RETRY_DELAY = timedelta(hours=6)
_DELAY_AFTER_INTERRUPTION = timedelta(hours=1)


def refresh(sources: Collection[FeedSource], *, force: bool, progress: Progress) -> Iterator[Run]:
    """Fetch each enabled feed of these sources now, and yield its run."""
    for feed in feeds.enabled_feeds():
        if feeds.source_of(feed.name) in sources:
            yield _refresh_feed(feed, force=force, progress=progress)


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
