"""Expand one series of a calendar with recurring-ical-events.

The library is followed except where it would lose a show. Each such place gives its reason.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple, cast
from zoneinfo import ZoneInfo

import recurring_ical_events
from icalendar import Calendar, Event, Timezone
from icalendar.timezone import tzp

from protection.schedules import (
    LATEST_YEAR,
    ScheduleError,
    Span,
    earliest_instant,
    format_rule,
    latest_instant,
    parse_rule,
)
from registrations.parsing.calendars.files import ALL_DAY_MARKS, CalendarText, EventText, value_of
from registrations.parsing.schedule_rows import Series
from registrations.parsing.text import UnreadableError, quoted
from registrations.parsing.time_zones import read_zone_name, zone_named

# The libraries raise these for a malformed event.
LIBRARY_ERRORS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, OSError)

_TZID = re.compile(r';TZID=(?:"([^"]*)"|(\([^)]*\)[^;:]*|[^;:]*))', re.IGNORECASE)
_DATE = re.compile(r"\d{8}")
_UNTIL = re.compile(r"(?<=UNTIL=)(\d{8})(T\d{6})?(Z?)")
_CLOCK_PARTS = re.compile(r"BY(HOUR|MINUTE|SECOND)=[^;]*")
_ENDLESS_RULE = re.compile(r"FREQ=(SECONDLY|MINUTELY)|INTERVAL=0+\b", re.IGNORECASE)
# No time zone is this far from UTC.
_BEYOND_ANY_OFFSET = timedelta(days=2)


class Expansion(NamedTuple):
    """A series within a window of time."""

    spans: set[Span]
    series: Series
    # How many of its occurrences there are cancelled, and how many take no time.
    cancelled: int
    instants: int


class SeriesExpander:
    """Expands the series of one calendar. Making one forgets the time zones of the last."""

    def __init__(self, calendar: CalendarText, site_zone: ZoneInfo, window: Span) -> None:
        self._site_zone = site_zone
        self._window = window
        self._default_zone_name = calendar.default_zone
        self._default_zone = _zone_by_name(calendar.default_zone, site_zone)
        self._own_zones: list[tzinfo] = []
        tzp.use_default()
        for text in calendar.zones:
            # Outlook gives no TZNAME, and a time without one would be moved to X-WR-TIMEZONE.
            named = re.sub(r"(?i)BEGIN:(STANDARD|DAYLIGHT)", r"\g<0>\r\nTZNAME:\1", text)
            # An event in a damaged zone is then read by the zone's name, or refused for it.
            with suppress(*LIBRARY_ERRORS):
                name = str(Timezone.from_ical(named.encode())["TZID"])
                self._own_zones += filter(None, [tzp.timezone(name)])

    def expand(self, texts: list[EventText]) -> Expansion:
        """Raise `UnreadableError` or one of `LIBRARY_ERRORS` if the series cannot be expanded."""
        # These matter only if the series turns out to fall in the window.
        faults: list[str] = []
        if _DATE.fullmatch(texts[0].value("DTSTART")):
            texts = list(map(self._with_dates_alone, texts))
        else:
            texts = [_with_timed_extras(texts[0]), *texts[1:]]
        events = [self._parse(text, faults) for text in texts]
        found = self._occurrences(events)
        found += self._mistaken_for_exceptions(events)
        spans = set()
        cancelled = instants = 0
        for occurrence in found:
            span = self._span_of(occurrence)
            if span.end <= self._window.start or span.start >= self._window.end:
                continue
            if str(occurrence.get("STATUS", "")).strip().upper() == "CANCELLED":
                cancelled += 1
            elif occurrence["DTSTART"].dt == occurrence["DTEND"].dt and not _is_all_day(occurrence):
                instants += 1
            else:
                spans.add(span)
        if spans and faults:
            raise UnreadableError(faults[0])
        return Expansion(spans, self._series_of(events), cancelled, instants)

    def _with_dates_alone(self, text: EventText) -> EventText:
        """Rewrite the days that a part of an all-day series names, as dates with no time or zone.

        Exchange names each by its midnight, which in another zone is on another day.
        """
        rewritten = EventText(text)
        for name in text.keys() & {"DTSTART", "DTEND", "EXDATE", "RECURRENCE-ID"}:
            values = [value for line in text[name] for value in value_of(line).split(",")]
            is_timed = name.startswith("DT") and not _DATE.fullmatch(values[0])
            if not is_timed:
                scope = ";RANGE=THISANDFUTURE" if "THISANDFUTURE" in text[name][0].upper() else ""
                rewritten[name] = [
                    f"{name}{scope};VALUE=DATE:{self._day_of(each)}" for each in values
                ]
        return rewritten

    def _day_of(self, value: str) -> str:
        """Return the date of a time, or the date whose midnight it is in a zone of the file."""
        if value.endswith("Z"):
            for zone in self._own_zones:
                local = datetime.fromisoformat(value).astimezone(zone)
                if local.time() == time():
                    return f"{local:%Y%m%d}"
        return value.partition("T")[0]

    def _parse(self, text: EventText, faults: list[str]) -> Any:
        lines = []
        for name, own in text.items():
            if name == "RRULE" and (endless := _ENDLESS_RULE.search(" ".join(own))):
                raise UnreadableError(f"Its repeat has {endless[0]}, which cannot be followed.")
            if name not in ("UID", "SUMMARY", "RRULE", "SEQUENCE"):
                lines += [self._with_known_zone(line, faults) for line in own]
        lines += ["UID:series", *([f"SEQUENCE:{text.sequence}"] if text.sequence >= 0 else [])]
        event = _event_from(lines)
        if "DTSTART" not in event:
            raise UnreadableError("It has no start.")
        start = event["DTSTART"].dt
        is_floating = isinstance(start, datetime) and not start.tzinfo
        if is_floating and self._default_zone_name and not self._default_zone:
            faults.append(_unknown_zone(self._default_zone_name))
        if "RRULE" in text:
            rules = (self._with_clear_end(value_of(each).upper(), start) for each in text["RRULE"])
            event = _event_from([*lines, *(f"RRULE:{rule}" for rule in rules)])
        # The library would swap the two, and so protect the hours between the shows.
        if _ends_before_start(event):
            faults.append("It needs an end that comes after its start.")
        return event

    def _with_known_zone(self, line: str, faults: list[str]) -> str:
        """Rename a zone that the file does not define, which the library would silently drop."""
        found = _TZID.search(line)
        if not found:
            return line
        name = (found[1] or found[2] or "").strip()
        with suppress(*LIBRARY_ERRORS):
            if tzp.timezone(name):
                return line.replace(found[0], f';TZID="{name}"')
        if zone := _zone_by_name(name, self._site_zone):
            return line.replace(found[0], f";TZID={zone.key}")
        faults.append(_unknown_zone(name))
        return line.replace(found[0], "")

    def _with_clear_end(self, rule: str, start: date) -> str:
        """Rewrite an UNTIL that is not of the start's type, so that the last day is not lost."""
        found = _UNTIL.search(rule)
        if not found:
            return rule
        day, clock, is_utc = found.groups()
        if int(day[:4]) > LATEST_YEAR:
            return re.sub(r";UNTIL=\w+|UNTIL=\w+;", "", rule)
        until = datetime.fromisoformat(f"{day}{clock or 'T235959'}{is_utc}")
        if not isinstance(start, datetime):
            return _UNTIL.sub(self._day_of(found[0]), rule)
        if zone := start.tzinfo or self._default_zone:
            until = until.replace(tzinfo=until.tzinfo or zone).astimezone(UTC)
            return _UNTIL.sub(f"{until:%Y%m%dT%H%M%SZ}", rule)
        # The start is on the site's clock. A time in UTC gets the later of its two readings.
        readings = [until, until.astimezone(self._site_zone)] if is_utc else [until]
        return _UNTIL.sub(max(f"{each:%Y%m%dT%H%M%S}" for each in readings), rule)

    def _occurrences(self, events: list[Any]) -> list[Any]:
        """Return an event for each occurrence in and near the window."""
        calendar = Calendar()
        if self._default_zone:
            calendar["X-WR-TIMEZONE"] = self._default_zone.key
        for event in events:
            calendar.add_component(event)
        # Times with no zone are compared on the event's own clock, which is much faster.
        start = self._window.start.replace(tzinfo=None) - _BEYOND_ANY_OFFSET
        end = self._window.end.replace(tzinfo=None) + _BEYOND_ANY_OFFSET
        return list(recurring_ical_events.of(calendar).between(start, end))

    def _mistaken_for_exceptions(self, events: list[Any]) -> list[Any]:
        """Return the occurrences that the library drops because of another one on their day.

        It matches an exception by its clock time and by its time in UTC alike. In Denver's summer,
        leaving out the 13:00 matinee (19:00 UTC) would therefore leave out the 19:00 show too.
        """
        original = events[0]
        named = [each for each in _exceptions(events) if isinstance(each, datetime) and each.tzinfo]
        is_once_a_day = "RDATE" not in original and not _is_several_a_day(original)
        if not named or "RECURRENCE-ID" in original or is_once_a_day:
            return []
        instants = {each.astimezone(UTC) for each in named}
        readings = {reading for each in named for reading in _clock_readings(each)}
        without_exceptions = original.copy()
        without_exceptions.pop("EXDATE", None)
        return [
            occurrence
            for occurrence in self._occurrences([without_exceptions])
            if getattr(start := occurrence["DTSTART"].dt, "tzinfo", None)
            and start.astimezone(UTC) not in instants
            and readings.intersection(_clock_readings(start))
        ]

    def _span_of(self, occurrence: Any) -> Span:
        """Return an occurrence's time. An all-day one has its dates as written, at the site."""
        start, end = occurrence["DTSTART"].dt, occurrence["DTEND"].dt
        if _is_all_day(occurrence):
            start, end = (_nearest_midnight(each) for each in (start, end))
            end = max(end, start + timedelta(days=1))
        start, end = (_as_datetime(each) for each in (start, end))
        return Span(
            earliest_instant(start, cast(ZoneInfo, start.tzinfo or self._site_zone)),
            latest_instant(end, cast(ZoneInfo, end.tzinfo or self._site_zone)),
        )

    def _series_of(self, events: list[Any]) -> Series:
        original = events[0]
        rule = ""
        rules = _all(original, "RRULE")
        if len(rules) == 1:
            with suppress(ScheduleError):
                rule = format_rule(parse_rule(_CLOCK_PARTS.sub("", rules[0].to_ical().decode())))
        start = _as_datetime(original["DTSTART"].dt)
        if not start.tzinfo:
            is_timed = isinstance(original["DTSTART"].dt, datetime)
            start = start.replace(tzinfo=(is_timed and self._default_zone) or self._site_zone)
        changes_future = any("RANGE" in each["RECURRENCE-ID"].params for each in events[1:])
        extras = sum(len(line.dts) for line in _all(original, "RDATE"))
        exceptions = 0 if changes_future else len(list(_exceptions(events))) + extras
        return Series(rule, start.astimezone(UTC), exceptions)


def _with_timed_extras(text: EventText) -> EventText:
    """Give an RDATE that is only a date the show's time. The library would put it at midnight."""
    if "RDATE" not in text or "DTSTART" not in text:
        return text
    start = text["DTSTART"][0][len("DTSTART") :]
    lines = []
    for line in text["RDATE"]:
        days = value_of(line).split(",")
        if all(map(_DATE.fullmatch, days)):
            lines += ["RDATE" + re.sub(r"\d{8}(?=T)", day, start) for day in days]
        else:
            lines.append(line)
    return EventText(text | {"RDATE": lines})


def _event_from(lines: list[str]) -> Any:
    event = Event.from_ical("\r\n".join(["BEGIN:VEVENT", *lines, "END:VEVENT"]).encode())
    if event.errors:
        name, cause = event.errors[0]
        raise UnreadableError(f"Its {name or 'line'} is damaged: {quoted(cause)}.")
    return event


def _zone_by_name(name: str, site_zone: ZoneInfo) -> ZoneInfo | None:
    with suppress(*LIBRARY_ERRORS):
        return ZoneInfo(name)
    with suppress(UnreadableError):
        return zone_named(read_zone_name(name), site_zone)
    return None


def _unknown_zone(name: str) -> str:
    return f"Its time zone, {quoted(name)}, is not known. Choose a city's."


def _all(event: Any, name: str) -> list[Any]:
    """Return every property of this name. The library gives a list only if there are several."""
    found = event.get(name, [])
    return found if isinstance(found, list) else [found]


def _exceptions(events: list[Any]) -> Iterator[date]:
    """Yield the start of each occurrence that the series leaves out or changes."""
    for event in events:
        yield from (each.dt for line in _all(event, "EXDATE") for each in line.dts)
        yield from (each.dt for each in _all(event, "RECURRENCE-ID"))


def _is_several_a_day(event: Any) -> bool:
    rules = _all(event, "RRULE")
    return len(rules) > 1 or any("BYHOUR" in rule or rule["FREQ"] == ["HOURLY"] for rule in rules)


def _clock_readings(moment: Any) -> tuple[datetime, datetime]:
    return moment.replace(tzinfo=None), moment.astimezone(UTC).replace(tzinfo=None)


def _as_datetime(value: date) -> datetime:
    return value if isinstance(value, datetime) else datetime.combine(value, time())


def _is_all_day(event: Any) -> bool:
    moments = (event["DTSTART"].dt, event["DTEND"].dt)
    if not any(isinstance(each, datetime) for each in moments):
        return True
    # Exchange may write an all-day event between the organizer's midnights, in any zone.
    is_marked = any(str(event.get(each, "")).upper() == "TRUE" for each in ALL_DAY_MARKS)
    start, end = (_as_datetime(each).replace(tzinfo=None) for each in moments)
    # A day is an hour longer or shorter if the clocks change in it.
    is_whole_days = abs(start.hour - end.hour) <= 1 and end - start >= timedelta(hours=23)
    is_from_midnight = start.time() == end.time() == time()
    return is_marked and (is_from_midnight or (is_whole_days and start.minute == end.minute == 0))


def _nearest_midnight(value: date) -> datetime:
    return datetime.combine(_as_datetime(value) + timedelta(hours=12), time())


def _ends_before_start(event: Any) -> bool:
    if "DTEND" not in event:
        return "DURATION" in event and event["DURATION"].dt < timedelta()
    start, end = (_as_datetime(event[name].dt) for name in ("DTSTART", "DTEND"))
    zone = start.tzinfo or end.tzinfo
    return end.replace(tzinfo=end.tzinfo or zone) < start.replace(tzinfo=start.tzinfo or zone)
