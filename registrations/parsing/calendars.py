"""Parse an iCalendar file (RFC 5545) into the rows of a registration's schedule."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any, cast
from zoneinfo import ZoneInfo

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

if TYPE_CHECKING:
    from icalendar import Component

MAX_BYTES = 1_000_000

_Row = dict[str, Any]


def _library_errors() -> tuple[type[Exception], ...]:
    """Return the exceptions that icalendar raises for a malformed file."""
    from icalendar.error import BrokenCalendarProperty

    return (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        BrokenCalendarProperty,
    )


def read_calendar(content: bytes, zone: ZoneInfo, window: Span, max_rows: int) -> list[_Row]:
    """Return the events that fall in the window, as schedule rows in the site's time zone."""
    events = _parse_events(content)
    # An event with a RECURRENCE-ID replaces one occurrence of the repeating event with its UID.
    overrides = [event for event in events if "RECURRENCE-ID" in event]
    schedule: list[_Row] = []
    for event in events:
        if str(event.get("STATUS", "")).strip().upper() == "CANCELLED":
            continue
        try:
            own_overrides = []
            if "RECURRENCE-ID" not in event:
                own_overrides = [each for each in overrides if each.get("UID") == event.get("UID")]
            schedule += _schedule_rows(event, own_overrides, zone, window)
        except (ScheduleError, UnreadableError) as error:
            title = _quoted_title(event)
            raise UnreadableError(f"The event {title} cannot be used. {error}") from None
        except _library_errors():
            title = _quoted_title(event)
            raise UnreadableError(f"The event {title} has a date that cannot be read.") from None
        if len(schedule) > max_rows:
            raise UnreadableError(
                f"It comes to over {max_rows} separate times. Export only the shows' calendar, and "
                f"keep repeats in the site's time zone, {zone.key}."
            )
    if not schedule:
        raise UnreadableError(f"It has no event between now and {window.end:%B %-d, %Y}.")
    return sorted(schedule, key=lambda row: row["start"])


def _parse_events(content: bytes) -> list[Component]:
    # icalendar is slow to import, and few requests need it.
    from icalendar import Calendar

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
    errors: tuple[type[Exception], ...] = (*_library_errors(), RecursionError, OSError)
    try:
        calendars = Calendar.from_ical(text.encode(), multiple=True)
        events = [each for calendar in calendars for each in calendar.walk("VEVENT")]
    except errors as error:
        raise UnreadableError(f"This calendar is damaged: {quoted(str(error))}.") from None
    if len(events) != len(re.findall(r"(?im)^BEGIN:VEVENT\r$", text)):
        raise UnreadableError("This calendar is damaged: an event begins and never ends.")
    return events


def _quoted_title(event: Component) -> str:
    return quoted(str(event.get("SUMMARY") or event.get("UID") or "with no title"))


def _schedule_rows(
    source: Component, overrides: list[Component], zone: ZoneInfo, window: Span
) -> Iterator[_Row]:
    """Yield the rows of one VEVENT. The occurrences that ``overrides`` replace are left out."""
    if source.errors:
        name, cause = source.errors[0]
        raise UnreadableError(f"Its {name or 'line'} is damaged: {quoted(cause)}.")
    if "DTSTART" not in source:
        raise UnreadableError("It has no start.")
    start = _read_datetime(source["DTSTART"], zone)
    event_zone = cast(ZoneInfo, start.tzinfo)
    end = _end_of(source, start, zone)
    skipped = [*_date_values(source, "EXDATE"), *(each["RECURRENCE-ID"] for each in overrides)]
    left_out = frozenset(
        _read_datetime(each, event_zone).astimezone(event_zone).date() for each in skipped
    )
    rules = [
        format_rule(parse_rule(each.to_ical().decode())) for each in _properties(source, "RRULE")
    ]
    for rule in rules or [""]:
        event = Event(start.astimezone(UTC), end.astimezone(UTC), rule, left_out)
        yield from _in_local_time(event, event_zone, zone, window)
    for each in _date_values(source, "RDATE"):
        extra = _read_datetime(each, event_zone)
        # An RDATE is a start alone, or a period: a start with an end or a duration.
        until = each.dt[1] if isinstance(each.dt, tuple) else end - start
        ends = extra + until if isinstance(until, timedelta) else _with_zone(until, event_zone)
        yield from _in_local_time(Event(extra, ends), event_zone, zone, window)


def _in_local_time(event: Event, event_zone: ZoneInfo, zone: ZoneInfo, window: Span) -> list[_Row]:
    """Return the event's rows in the site's time zone, or none if it misses the window.

    A repeating event stays one row if its rule gives the same times in the site's zone as in its
    own. Otherwise each occurrence becomes a row.
    """
    spans = Timetable([event], event_zone, window.end).during(window)
    if not spans:
        return []
    if event.rrule and spans == Timetable([event], zone, window.end).during(window):
        same_day = event.start.astimezone(zone).date() == event.start.astimezone(event_zone).date()
        # A BYDAY or BYMONTHDAY part would name the wrong days if the dates differed.
        if same_day or "BY" not in event.rrule:
            row = _span_row(Span(event.start, event.end), zone) | {"rrule": event.rrule}
            if event.left_out:
                row["exdates"] = sorted(map(str, event.left_out))
            return [row]
    whole = occurrences(event, event_zone, window.end)
    return [_span_row(span, zone) for span in whole if span.end > window.start]


def _span_row(span: Span, zone: ZoneInfo) -> _Row:
    return {name: at.astimezone(zone).isoformat() for name, at in span._asdict().items()}


def _end_of(source: Component, start: datetime, zone: ZoneInfo) -> datetime:
    """Return the event's end. An event that has only a date lasts for that whole day."""
    if "DTEND" in source:
        end = _read_datetime(source["DTEND"], zone)
    elif "DURATION" in source:
        end = start + cast(Any, source["DURATION"]).dt
    else:
        end = start
    if end == start and not isinstance(cast(Any, source["DTSTART"]).dt, datetime):
        return start + timedelta(days=1)
    if end <= start:
        raise UnreadableError("It needs an end that comes after its start.")
    return end


def _properties(source: Component, name: str) -> list[Any]:
    """Return every property of this name. The library gives a list only if there are several."""
    found = source.get(name, [])
    return found if isinstance(found, list) else [found]


def _date_values(source: Component, name: str) -> list[Any]:
    return [each for line in _properties(source, name) for each in line.dts]


def _read_datetime(value_property: Any, zone: ZoneInfo) -> datetime:
    """Return a date property as an aware datetime. One that names no time zone is in ``zone``."""
    value = value_property.dt[0] if isinstance(value_property.dt, tuple) else value_property.dt
    # The library leaves a time naive if it does not know the time zone that is named.
    is_naive = isinstance(value, datetime) and not value.tzinfo
    if is_naive and (name := value_property.params.get("TZID")):
        raise UnreadableError(f"Its time zone, {quoted(name)}, is not known. Choose a city's.")
    if not EARLIEST_YEAR <= value.year <= LATEST_YEAR:
        raise UnreadableError(f"Its years must be from {EARLIEST_YEAR} to {LATEST_YEAR}.")
    return _with_zone(value, zone)


def _with_zone(value: date, zone: ZoneInfo) -> datetime:
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
