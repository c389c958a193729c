"""The FCC's files: where each is, how often it is fetched, and whether we are in step with it."""

from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from federation.fcc.models import Feed, FeedSource, Run
from federation.fcc.readers.uls import WEEKLY_FILES
from registrations.core.timestamps import stamp
from registrations.notices.alarms import clear_alarms, raise_alarm

USUAL_ADDRESSES = {
    FeedSource.EAS: "https://apps.fcc.gov/OETLabServices/getWhitespaceAuthorizations",
    FeedSource.LMS: "https://enterpriseefiling.fcc.gov/dataentry/api/download/dbfile/"
    "Current_LMS_Dump.zip",
    FeedSource.ULS: "https://data.fcc.gov/download/pub/uls/complete",
    FeedSource.TERRAIN: "https://s3.amazonaws.com/elevation-tiles-prod/skadi",
}
# 15.715(b)
LONGEST_UNCONFIRMED = timedelta(days=7)


class FeedSchedule(NamedTuple):
    source: FeedSource
    every: timedelta


# Devices first, so that a revocation waits for no download. A weekly file is asked for a day
# early, which leaves time to try again before the alarm.
SCHEDULES = {
    "eas": FeedSchedule(FeedSource.EAS, timedelta(days=1)),
    "lms": FeedSchedule(FeedSource.LMS, timedelta(days=1)),
    **dict.fromkeys(WEEKLY_FILES, FeedSchedule(FeedSource.ULS, timedelta(days=6))),
}


class FeedStatus(NamedTuple):
    name: str
    source: FeedSource
    enabled: bool
    feed: Feed | None
    last_run: Run | None


def setting_name(source: FeedSource) -> str:
    return f"TVWS_{source.upper()}_URL"


def source_url(source: FeedSource) -> str:
    """Empty while the source is off."""
    setting: str = settings.TVWS_SOURCES[source]
    return {"on": USUAL_ADDRESSES[source], "off": ""}.get(setting.lower(), setting)


def enabled_feeds() -> list[Feed]:
    names = (name for name, plan in SCHEDULES.items() if source_url(plan.source))
    return [Feed.objects.get_or_create(name=name)[0] for name in names]


def feed_statuses() -> list[FeedStatus]:
    known, runs = Feed.objects.in_bulk(), Run.objects.defer("change_rows", "proposal")
    return [
        FeedStatus(
            name, source, bool(source_url(source)), known.get(name), runs.filter(feed=name).last()
        )
        for name, (source, _) in SCHEDULES.items()
    ]


def confirm(run: Run) -> None:
    """A saved file counts too. Our data is then not the last download's, so that is forgotten."""
    feed, _ = Feed.objects.get_or_create(name=run.feed)
    if feed.run_id != run.pk:
        feed.version, feed.run = {}, None
    feed.confirmed = max(run.at, feed.confirmed or run.at)
    feed.save()
    clear_alarms(_alarm_key(feed))


def watch_for_stale_feeds() -> None:
    """Every source that is enabled, or was ever loaded."""
    enabled = enabled_feeds()
    for name, source, _, feed, last_run in feed_statuses():
        if feed is None:
            continue
        since = feed.confirmed or feed.since
        if not (feed.confirmed or feed in enabled):
            clear_alarms(_alarm_key(feed))
        elif timezone.now() - since >= LONGEST_UNCONFIRMED:
            way_on = "Run “tvws refresh”" if feed in enabled else f"Set {setting_name(source)}"
            why = f" The last run: {last_run.cause}" if last_run and last_run.cause else ""
            raise_alarm(
                _alarm_key(feed),
                f"{source.label}: {name} has not been confirmed since {stamp(since)}, and "
                f"47 CFR 15.715(b) allows a week. {way_on}, or load a saved file.{why}",
            )


def _alarm_key(feed: Feed) -> str:
    return f"feed.{feed.name}.stale"
