"""An iCalendar file (RFC 5545) as a registration's schedule."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, cast
from zoneinfo import ZoneInfo

from icalendar import Calendar, Component
from icalendar.error import BrokenCalendarProperty

from protection.schedules import (
    EARLIEST_YEAR,
    LATEST_YEAR,
    Event,
    ScheduleError,
    Span,
    Timetable,
    format_rule,
    occurrences,
    parse_rule,
)
from registrations.parsing.text import UnreadableError, decode, quoted

MAX_BYTES = 1_000_000

_Row = dict[str, Any]
# What the library raises for a file that it cannot follow.
_MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    BrokenCalendarProperty,
)


def read_calendar(content: bytes, zone: ZoneInfo, window: Span, most: int) -> list[_Row]:
    """The events that fall in the window, in the site's local time."""
    events, schedule = _events_in(content), list[_Row]()
    changed = [each for each in events if "RECURRENCE-ID" in each]
    for each in events:
        if str(each.get("STATUS", "")).strip().upper() == "CANCELLED":
            continue
        try:
            own = (
                []
                if "RECURRENCE-ID" in each
                else [c for c in changed if c.get("UID") == each.get("UID")]
            )
            schedule += _rows(each, own, zone, window)
        except (ScheduleError, UnreadableError) as error:
            raise UnreadableError(f"The event {_name(each)} cannot be used. {error}") from None
        except _MALFORMED:
            raise UnreadableError(
                f"The event {_name(each)} has a date that cannot be read."
            ) from None
        if len(schedule) > most:
            raise UnreadableError(
                f"It comes to over {most} separate times. Export only the shows' calendar, and "
                f"keep repeats in the site's time zone, {zone.key}."
            )
    if not schedule:
        raise UnreadableError(f"It has no event between now and {window.end:%B %-d, %Y}.")
    return sorted(schedule, key=lambda row: row["start"])


def _events_in(content: bytes) -> list[Component]:
    if len(content) > MAX_BYTES:
        raise UnreadableError(
            f"A calendar is limited to {MAX_BYTES:,} bytes. Export only the shows."
        )
    lines = (line.rstrip() for line in re.split(r"\r\n?|\n", decode(content)))
    text = "\r\n".join(filter(None, lines)).strip()
    if not text.upper().startswith("BEGIN:VCALENDAR"):
        raise UnreadableError("This is not a calendar. Export one as an .ics file.")
    if not text.upper().endswith("END:VCALENDAR"):
        raise UnreadableError("This calendar is cut off: it does not end with END:VCALENDAR.")
    try:
        calendars = Calendar.from_ical(text.encode(), multiple=True)
        events = [each for calendar in calendars for each in calendar.walk("VEVENT")]
    except (*_MALFORMED, RecursionError, OSError) as error:
        raise UnreadableError(f"This calendar is damaged: {quoted(str(error))}.") from None
    if len(events) != len(re.findall(r"(?im)^BEGIN:VEVENT\r$", text)):
        raise UnreadableError("This calendar is damaged: an event begins and never ends.")
    return events


def _name(event: Component) -> str:
    return quoted(str(event.get("SUMMARY") or event.get("UID") or "with no title"))


def _rows(
    source: Component, changed: list[Component], zone: ZoneInfo, window: Span
) -> Iterator[_Row]:
    if source.errors:
        name, cause = source.errors[0]
        raise UnreadableError(f"Its {name or 'line'} is damaged: {quoted(cause)}.")
    if "DTSTART" not in source:
        raise UnreadableError("It has no start.")
    start = _moment(source["DTSTART"], zone)
    own_zone, end = cast(ZoneInfo, start.tzinfo), _end(source, start, zone)
    skipped = [*_dates(source, "EXDATE"), *(each["RECURRENCE-ID"] for each in changed)]
    left_out = frozenset(_moment(each, own_zone).astimezone(own_zone).date() for each in skipped)
    rules = [format_rule(parse_rule(each.to_ical().decode())) for each in _listed(source, "RRULE")]
    for rule in rules or [""]:
        event = Event(start.astimezone(UTC), end.astimezone(UTC), rule, left_out)
        yield from _in_local_time(event, own_zone, zone, window)
    for each in _dates(source, "RDATE"):
        extra = _moment(each, own_zone)
        until = each.dt[1] if isinstance(each.dt, tuple) else end - start
        ends = extra + until if isinstance(until, timedelta) else _aware(until, own_zone)
        yield from _in_local_time(Event(extra, ends), own_zone, zone, window)


def _in_local_time(event: Event, own_zone: ZoneInfo, zone: ZoneInfo, window: Span) -> list[_Row]:
    """A repeat stays one if the site's clock keeps step with its own. Else it is spelt out."""
    if not (spans := Timetable([event], own_zone, window.end).during(window)):
        return []
    if event.rrule and spans == Timetable([event], zone, window.end).during(window):
        same_day = event.start.astimezone(zone).date() == event.start.astimezone(own_zone).date()
        if same_day or "BY" not in event.rrule:
            row = _row(Span(event.start, event.end), zone) | {"rrule": event.rrule}
            return [row | {"exdates": sorted(map(str, event.left_out))} if event.left_out else row]
    whole = occurrences(event, own_zone, window.end)
    return [_row(span, zone) for span in whole if span.end > window.start]


def _row(span: Span, zone: ZoneInfo) -> _Row:
    return {name: at.astimezone(zone).isoformat() for name, at in span._asdict().items()}


def _end(source: Component, start: datetime, zone: ZoneInfo) -> datetime:
    if "DTEND" in source:
        end = _moment(source["DTEND"], zone)
    elif "DURATION" in source:
        end = start + cast(Any, source["DURATION"]).dt
    else:
        end = start
    if end == start and not isinstance(cast(Any, source["DTSTART"]).dt, datetime):
        return start + timedelta(days=1)
    if end <= start:
        raise UnreadableError("It needs an end that comes after its start.")
    return end


def _listed(source: Component, name: str) -> list[Any]:
    found = source.get(name, [])
    return found if isinstance(found, list) else [found]


def _dates(source: Component, name: str) -> list[Any]:
    return [each for line in _listed(source, name) for each in line.dts]


def _moment(written: Any, zone: ZoneInfo) -> datetime:
    value = written.dt[0] if isinstance(written.dt, tuple) else written.dt
    if isinstance(value, datetime) and not value.tzinfo and (name := written.params.get("TZID")):
        raise UnreadableError(f"Its time zone, {quoted(name)}, is not known. Choose a city's.")
    if not EARLIEST_YEAR <= value.year <= LATEST_YEAR:
        raise UnreadableError(f"Its years must be from {EARLIEST_YEAR} to {LATEST_YEAR}.")
    return _aware(value, zone)


def _aware(value: date, zone: ZoneInfo) -> datetime:
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
