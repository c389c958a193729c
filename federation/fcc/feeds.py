"""The URL, schedule and freshness of each feed.

A *source* is one of the FCC's systems, such as ULS, or WaveDB's export. A *feed* is one file that
a source publishes regularly. A feed is *confirmed* when a whole issue of it is loaded, or is found
to be unchanged.
"""

from collections.abc import Iterable
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from federation.fcc.models import (
    ULS_WEEKLY_FILES,
    WAVEDB_BASES,
    WAVEDB_LINKS,
    Feed,
    FeedSource,
    Run,
)
from registrations.core.errors import InvalidError
from registrations.core.timestamps import stamp
from registrations.notices.alarms import clear_alarms, raise_alarm

DEFAULT_URLS = {
    FeedSource.EAS: "https://apps.fcc.gov/OETLabServices/getWhitespaceAuthorizations",
    FeedSource.LMS: "https://enterpriseefiling.fcc.gov/dataentry/api/download/dbfile/"
    "Current_LMS_Dump.zip",
    FeedSource.ULS: "https://data.fcc.gov/download/pub/uls/complete",
    FeedSource.WAVEDB: "https://csv.wavedb.com",
    FeedSource.TERRAIN: "https://s3.amazonaws.com/elevation-tiles-prod/skadi",
}
# 15.715(b): the database synchronizes with the Commission's at least once a week.
LONGEST_UNCONFIRMED = timedelta(days=7)


class FeedSchedule(NamedTuple):
    source: FeedSource
    interval: timedelta


# Feeds are fetched in this order. Devices come first, so that no large download delays a
# revocation. A weekly file is fetched every six days, which leaves a day to retry before the alarm.
FCC_SCHEDULES = {
    "eas": FeedSchedule(FeedSource.EAS, timedelta(days=1)),
    "lms": FeedSchedule(FeedSource.LMS, timedelta(days=1)),
    **dict.fromkeys(ULS_WEEKLY_FILES, FeedSchedule(FeedSource.ULS, timedelta(days=6))),
}
SCHEDULES = FCC_SCHEDULES | dict.fromkeys(
    (WAVEDB_LINKS, WAVEDB_BASES), FeedSchedule(FeedSource.WAVEDB, timedelta(days=1))
)
# The feed "lms" is the list of stations, in whatever format it comes.
WAVEDB_FILES = {
    "lms": "fcc_tv_station.csv",
    WAVEDB_LINKS: "permanent_bas_link.csv",
    WAVEDB_BASES: "mobile_radio_base_station.csv",
}


class FeedStatus(NamedTuple):
    """One feed as the operations page shows it."""

    name: str
    source: FeedSource
    enabled: bool
    feed: Feed | None
    last_run: Run | None


def setting_name(source: FeedSource) -> str:
    return f"TVWS_{source.upper()}_URL"


def source_url(source: FeedSource) -> str:
    """Return the URL that the source is fetched from, or "" if the source is off."""
    setting: str = settings.TVWS_SOURCES.get(source, "")
    return {"on": DEFAULT_URLS[source], "off": ""}.get(setting.lower(), setting)


def source_of(feed_name: str) -> FeedSource:
    """Return where a feed is fetched from. Stations come from WaveDB only while LMS is off."""
    source = SCHEDULES[feed_name].source
    if feed_name in WAVEDB_FILES and source_url(FeedSource.WAVEDB) and not source_url(source):
        return FeedSource.WAVEDB
    return source


def enabled_feeds() -> list[Feed]:
    """Return the feeds of the sources that are on, creating any that have no row yet."""
    names = (name for name in SCHEDULES if source_url(source_of(name)))
    return [Feed.objects.get_or_create(name=name)[0] for name in names]


def feed_statuses() -> list[FeedStatus]:
    feeds = Feed.objects.in_bulk()
    runs = Run.objects.defer("change_rows", "proposal")
    return [
        FeedStatus(
            name=name,
            source=source_of(name),
            enabled=bool(source_url(source_of(name))),
            feed=feeds.get(name),
            last_run=runs.filter(feed=name).last(),
        )
        for name in SCHEDULES
    ]


def confirm(run: Run) -> None:
    """Record that this run, of a download or of a saved file, brought its feed up to date."""
    feed, _ = Feed.objects.get_or_create(name=run.feed)
    if feed.run_id != run.pk:
        # Our data may no longer match the last download, so the next one must be read in full.
        feed.version = {}
        feed.run = None
    feed.confirmed = max(run.at, feed.confirmed or run.at)
    feed.save()
    clear_alarms(_alarm_key(feed))


def watch_for_stale_feeds() -> None:
    """Raise an alarm for each stale feed that is enabled, or that was ever loaded."""
    enabled = enabled_feeds()
    for name, source, _, feed, last_run in feed_statuses():
        if feed is None:
            continue
        since = feed.confirmed or feed.since
        if not (feed.confirmed or feed in enabled):
            clear_alarms(_alarm_key(feed))
        elif timezone.now() - since >= LONGEST_UNCONFIRMED:
            remedy = "Run “tvws refresh”" if feed in enabled else f"Set {setting_name(source)}"
            why = f" The last run: {last_run.cause}" if last_run and last_run.cause else ""
            raise_alarm(
                _alarm_key(feed),
                f"{source.label}: {name} has not been confirmed since {stamp(since)}, and "
                f"47 CFR 15.715(b) allows a week. {remedy}, or load a saved file.{why}",
            )


def _alarm_key(feed: Feed) -> str:
    return f"feed.{feed.name}.stale"


def require_enabled(sources: Iterable[FeedSource]) -> None:
    """Raise InvalidError, naming the settings to change, if any of the sources is turned off."""
    names = [setting_name(source) for source in sources if not source_url(source)]
    if names:
        raise InvalidError(
            f"Nothing is fetched until you enable it. Set {', '.join(names)} "
            "to “on” for the usual address, or to another. “tvws load” takes a saved file."
        )
