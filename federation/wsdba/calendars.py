"""Convert schedules to and from xCal events.

Other databases read these events in UTC, which cannot express a repeat at a fixed local time. We
therefore send a schedule as several daily or weekly series in UTC that cover exactly the same
times. The original schedule goes with them in a comment, for a reader that runs this software.
"""

import json
import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from federation.wsdba.elements import ICAL, E, Element, find_all, find_one, find_text, format_time
from protection.schedules import Span, earliest_instant, latest_instant
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    Fields,
    Instant,
    Record,
    TimeZone,
    read_fields,
)
from registrations.core.timestamps import stamp
from registrations.filings.fields import StoredEventFields, schedule_field
from registrations.filings.validation.schedules import timetable_of

_COMMENT_PREFIX = "tvws-schedule:"
_STEPS = {"DAILY": timedelta(days=1), "WEEKLY": timedelta(days=7)}
_DURATION = re.compile(
    r"\+?P(?:(\d{1,4})W)?(?:(\d{1,4})D)?T?(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9})S)?", re.ASCII
)


class _OriginalScheduleFields(Fields):
    """The JSON in our comment."""

    schedule = schedule_field(StoredEventFields())
    time_zone = TimeZone()
    expires = Instant()


class _Series(NamedTuple):
    """A span that repeats daily or weekly in UTC."""

    first: Span
    frequency: str
    occurrences: int


def write_event(record: Record, tag: str, channels: list[int]) -> Element:
    timetable = timetable_of(record)
    first_event = timetable.events[0]
    spans = timetable.spans or [Span(first_event.start, first_event.end)]
    properties = [_series_properties(series) for series in _split_into_series(spans)]
    original = {name: record[name] for name in ("schedule", "time_zone", "expires")}
    properties[0].append(ICAL.comment(ICAL.text(_COMMENT_PREFIX + json.dumps(original))))

    def local_time(at: datetime) -> str:
        return f"{at.astimezone(timetable.zone):%Y-%m-%dT%H:%M:%S}"

    return E(
        tag,
        *(E.eventTimes(each) for each in properties),
        *(E.eventChannel(E.chanNum(str(channel))) for channel in channels),
        E.presentationTime(
            E.tzName(record["time_zone"]),
            E.startTime(local_time(spans[0].start)),
            E.endTime(local_time(spans[0].end)),
            E.untilTime(local_time(spans[-1].end)),
        ),
    )


def _split_into_series(spans: list[Span]) -> list[_Series]:
    """Cover the spans with series, taking the longest one that begins at each remaining span."""
    remaining = set(spans)
    series = []
    for span in spans:
        if span in remaining:
            candidates = {name: _repeats(span, step, remaining) for name, step in _STEPS.items()}
            frequency, repeats = max(candidates.items(), key=lambda pair: len(pair[1]))
            remaining.difference_update(repeats)
            series.append(_Series(span, frequency, len(repeats)))
    return series


def _repeats(span: Span, step: timedelta, among: set[Span]) -> list[Span]:
    repeats = []
    while span in among:
        repeats.append(span)
        span = Span(span.start + step, span.end + step)
    return repeats


def _series_properties(series: _Series) -> Element:
    properties = ICAL.properties(
        ICAL.dtstart(ICAL("date-time", format_time(series.first.start))),
        ICAL.dtend(ICAL("date-time", format_time(series.first.end))),
    )
    if series.occurrences > 1:
        recur = ICAL.recur(ICAL.freq(series.frequency), ICAL.count(str(series.occurrences)))
        properties.append(ICAL.rrule(recur))
    return properties


def read_event(event: Element, site_zone: ZoneInfo, expires: datetime) -> Record:
    """Return the record's `schedule`, `time_zone` and `expires`.

    Excluded dates are not read, so they stay protected.
    """
    schedule = []
    repeat_zones = set()
    for properties in find_all(event, "eventTimes/properties"):
        start, zone = _read_time(find_one(properties, "dtstart"), site_zone)
        length = _read_length(properties, start, site_zone)
        for rdate in find_all(properties, "rdate"):
            other_start, _ = _read_time(rdate, site_zone)
            schedule.append({"start": stamp(other_start), "end": stamp(other_start + length)})
        first = {"start": stamp(start), "end": stamp(start + length)}
        rules = [_read_rule(recur) for recur in find_all(properties, "rrule/recur")]
        if rules:
            schedule += [first | {"rrule": rule} for rule in rules]
            repeat_zones.add(zone.key)
        else:
            schedule.append(first)
    if len(repeat_zones) > 1:
        raise InvalidError("Its events repeat in more than one time zone.")
    time_zone = repeat_zones.pop() if repeat_zones else site_zone.key
    standard = {"schedule": schedule, "time_zone": time_zone, "expires": stamp(expires)}
    return _read_original_schedule(event, standard) or standard


def _read_original_schedule(event: Element, standard: Record) -> Record | None:
    """Return the schedule in our comment, but only if it covers the same times as the events."""
    comment = find_text(event, "eventTimes/properties/comment/text")
    if not comment.startswith(_COMMENT_PREFIX):
        return None
    with suppress(ValueError, RecursionError, InvalidError):
        fields = json.loads(comment.removeprefix(_COMMENT_PREFIX))
        original = read_fields(_OriginalScheduleFields, fields)
        latest = max(datetime.fromisoformat(each["expires"]) for each in (original, standard))
        if timetable_of(original).spans == timetable_of(standard, latest).spans:
            return original
    return None


def _read_time(
    element: Element, site_zone: ZoneInfo, *, is_end: bool = False
) -> tuple[datetime, ZoneInfo]:
    """Return a time in UTC, and the zone in which it repeats.

    Without a zone, a whole day is in the site's zone, and a time of day is in UTC. When the clocks
    change, a start is read as early as possible and an end as late as possible.
    """
    day = find_text(element, "date")[:10]
    default_zone = site_zone.key if day else "UTC"
    zone_name = find_text(element, "parameters/tzid/text") or default_zone
    try:
        at = datetime.fromisoformat(day or find_text(element, "date-time"))
        zone = ZoneInfo("UTC" if at.tzinfo else zone_name)
    except (ValueError, ZoneInfoNotFoundError, OSError):
        raise InvalidError(
            "One of its events has a time, or a time zone, that cannot be read."
        ) from None
    if at.tzinfo:
        return at.astimezone(UTC), zone
    to_utc = latest_instant if is_end else earliest_instant
    return to_utc(at, zone), zone


def _read_length(properties: Element, start: datetime, site_zone: ZoneInfo) -> timedelta:
    if ends := find_all(properties, "dtend"):
        end, _ = _read_time(ends[0], site_zone, is_end=True)
        length = end - start
    elif match := _DURATION.fullmatch(find_text(properties, "duration/duration")):
        weeks, days, hours, minutes, seconds = (int(each or 0) for each in match.groups())
        length = timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds)
    elif find_text(properties, "dtstart/date"):
        length = timedelta(days=1)
    else:
        length = timedelta()
    if length <= timedelta():
        raise InvalidError("One of its events has no end after its start.")
    return length


def _read_rule(recur: Element) -> str:
    """Return an xCal <recur> element as the text of an iCalendar RRULE."""
    parts = defaultdict(list)
    for part in find_all(recur, "*"):
        name = str(part.tag).rpartition("}")[2].upper()
        if name != "UNTIL":
            parts[name].append(find_text(part, "."))
        elif day := find_text(part, "date")[:10]:
            parts[name].append(day.replace("-", ""))
        else:
            parts[name].append(re.sub(r"[-:]|\.\d*", "", find_text(part, "date-time")))
    return ";".join(f"{name}={','.join(values)}" for name, values in parts.items())
