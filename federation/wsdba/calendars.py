"""Schedules as xCal events.

Other databases read these in UTC, where a repeat that keeps its local time cannot be said. So ours
go out as runs in UTC that protect exactly the same times, and carry their own wording in a comment.
"""

import json
import re
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from federation.wsdba.elements import ICAL, E, Element, every, one, spelt, text
from protection.schedules import Span, earliest_instant, latest_instant
from registrations.core.errors import InvalidError
from registrations.core.fields import (
    Fields,
    Instant,
    Record,
    TimeZone,
    declared_fields,
    read_fields,
)
from registrations.core.timestamps import stamp
from registrations.filings.fields import StoredEventFields, schedule_field
from registrations.filings.validation.schedules import timetable_of

_OUR_WORDING = "tvws-schedule:"
_STEPS = {"DAILY": timedelta(days=1), "WEEKLY": timedelta(days=7)}
_DURATION = re.compile(
    r"\+?P(?:(\d{1,4})W)?(?:(\d{1,4})D)?T?(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9})S)?", re.ASCII
)


class _Wording(Fields):
    schedule = schedule_field(StoredEventFields())
    time_zone = TimeZone()
    expires = Instant()


def event_of(record: Record, tag: str, channels: list[int]) -> Element:
    timetable = timetable_of(record)
    first = timetable.events[0]
    spans = timetable.spans or [Span(first.start, first.end)]
    events = [_event(*run) for run in _runs(spans)]
    wording = json.dumps({name: record[name] for name in declared_fields(_Wording)})
    events[0][0].append(ICAL.comment(ICAL.text(_OUR_WORDING + wording)))
    local = (
        f"{at.astimezone(timetable.zone):%Y-%m-%dT%H:%M:%S}" for at in (*spans[0], spans[-1].end)
    )
    shown = map(E, ("startTime", "endTime", "untilTime"), local)
    return E(
        tag,
        *events,
        *(E.eventChannel(E.chanNum(str(each))) for each in channels),
        E.presentationTime(E.tzName(record["time_zone"]), *shown),
    )


def schedule_in(event: Element, site_zone: ZoneInfo, expires: datetime) -> Record:
    """``schedule``, ``time_zone`` and ``expires``. Dates that are left out stay protected."""
    schedule, zones = [], set()
    for properties in every(event, "eventTimes/properties"):
        start, zone = _time(one(properties, "dtstart"), site_zone)
        length = _length(properties, start, site_zone)
        others = (_time(each, site_zone)[0] for each in every(properties, "rdate"))
        schedule += [{"start": stamp(each), "end": stamp(each + length)} for each in others]
        once = {"start": stamp(start), "end": stamp(start + length)}
        rules = [_rule(each) for each in every(properties, "rrule/recur")]
        schedule += [once | {"rrule": rule} for rule in rules] or [once]
        zones.update([zone.key] if rules else [])
    if len(zones) > 1:
        raise InvalidError("Its events repeat in more than one time zone.")
    time_zone = zones.pop() if zones else site_zone.key
    standard = {"schedule": schedule, "time_zone": time_zone, "expires": stamp(expires)}
    return _our_wording(event, standard) or standard


def _runs(spans: list[Span]) -> list[tuple[Span, str, int]]:
    """Each is a first span, how often it comes again, and how many there are."""
    remaining, runs = set(spans), []
    for span in spans:
        if span in remaining:
            candidates = {name: _run(span, step, remaining) for name, step in _STEPS.items()}
            name, run = max(candidates.items(), key=lambda each: len(each[1]))
            remaining.difference_update(run)
            runs.append((span, name, len(run)))
    return runs


def _run(span: Span, step: timedelta, among: set[Span]) -> list[Span]:
    run = []
    while span in among:
        run.append(span)
        span = Span(span.start + step, span.end + step)
    return run


def _event(span: Span, frequency: str, count: int) -> Element:
    times = (
        ICAL(name, ICAL("date-time", spelt(at)))
        for name, at in zip(("dtstart", "dtend"), span, strict=True)
    )
    properties = ICAL.properties(*times)
    if count > 1:
        properties.append(ICAL.rrule(ICAL.recur(ICAL.freq(frequency), ICAL.count(str(count)))))
    return E.eventTimes(properties)


def _our_wording(event: Element, standard: Record) -> Record | None:
    """Only where it protects just what the events do, so that it can never say something else."""
    comment = text(event, "eventTimes/properties/comment/text")
    if comment.startswith(_OUR_WORDING):
        with suppress(ValueError, RecursionError, InvalidError):
            ours = read_fields(_Wording, json.loads(comment.removeprefix(_OUR_WORDING)))
            latest = max(datetime.fromisoformat(each["expires"]) for each in (ours, standard))
            if timetable_of(ours).spans == timetable_of(standard, latest).spans:
                return ours
    return None


def _time(
    holder: Element, site_zone: ZoneInfo, *, ending: bool = False
) -> tuple[datetime, ZoneInfo]:
    """With the zone that it repeats in. A whole day is the site's; a time with no zone is UTC."""
    day, name = text(holder, "date")[:10], text(holder, "parameters/tzid/text")
    try:
        found = datetime.fromisoformat(day or text(holder, "date-time"))
        zone = (
            ZoneInfo("UTC") if found.tzinfo else ZoneInfo(name or (site_zone.key if day else "UTC"))
        )
    except (ValueError, ZoneInfoNotFoundError, OSError):
        raise InvalidError(
            "One of its events has a time, or a time zone, that cannot be read."
        ) from None
    from_local = latest_instant if ending else earliest_instant
    return found.astimezone(UTC) if found.tzinfo else from_local(found, zone), zone


def _length(properties: Element, start: datetime, site_zone: ZoneInfo) -> timedelta:
    if ends := every(properties, "dtend"):
        length = _time(ends[0], site_zone, ending=True)[0] - start
    elif found := _DURATION.fullmatch(text(properties, "duration/duration")):
        weeks, days, hours, minutes, seconds = (int(each or 0) for each in found.groups())
        length = timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds)
    else:
        length = timedelta(days=bool(text(properties, "dtstart/date")))
    if length <= timedelta():
        raise InvalidError("One of its events has no end after its start.")
    return length


def _rule(recur: Element) -> str:
    parts = defaultdict(list)
    for part in every(recur, "*"):
        name = str(part.tag).rpartition("}")[2].upper()
        if name != "UNTIL":
            parts[name].append(text(part, "."))
        elif day := text(part, "date")[:10]:
            parts[name].append(day.replace("-", ""))
        else:
            parts[name].append(re.sub(r"[-:]|\.\d*", "", text(part, "date-time")))
    return ";".join(f"{name}={','.join(values)}" for name, values in parts.items())
