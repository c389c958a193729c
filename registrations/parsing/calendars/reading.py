"""Turn a calendar into a schedule's rows, and say what was left out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from protection.schedules import Span
from registrations.parsing.calendars.files import EventText, split_calendars, value_of
from registrations.parsing.schedule_rows import Row, schedule_rows
from registrations.parsing.text import UnreadableError, counted

_EVENTS_NAMED = 10


@dataclass
class _Tally:
    """The rows so far, by their text so that none comes twice, and the events that gave none."""

    rows: dict[str, Row] = field(default_factory=dict)
    outside: int = 0
    cancelled: int = 0
    timeless: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)


def read_calendar(
    content: bytes, zone: ZoneInfo, window: Span, max_rows: int
) -> Iterator[dict[str, Any]]:
    """Yield one result, which has the events in the window as a `schedule` in the site's zone.

    Its `notes` and `left_out` say what else the file has. `unreadable` has a sentence for each
    event that may be in the window, and is not in the schedule.
    """
    # The calendar libraries are slow to import, and only the isolated process needs them.
    from registrations.parsing.calendars.series import LIBRARY_ERRORS, SeriesExpander

    tally = _Tally()
    for calendar in split_calendars(content):
        expander = SeriesExpander(calendar, zone, window)
        for events in calendar.series:
            try:
                spans, series, cancelled, instants = expander.expand(events)
            except LIBRARY_ERRORS as error:
                _count_unreadable(events, error, window, tally)
                continue
            rows = schedule_rows(spans, series, zone, window.end)
            tally.rows |= {str(row): row for row in rows}
            tally.cancelled += bool(cancelled)
            tally.outside += not (spans or cancelled or instants)
            tally.timeless += [events[0].title] if instants else []
            if len(tally.rows) > max_rows:
                raise UnreadableError(
                    f"It comes to over {max_rows} separate times. Export only the shows' calendar, "
                    "or a part of the year."
                )
    notes = _notes(tally)
    if not tally.rows:
        none = f"It has no event between now and {window.end:%B %-d, %Y}."
        raise UnreadableError(" ".join(tally.unreadable[:_EVENTS_NAMED] or [none, *notes]))
    yield {
        "schedule": sorted(tally.rows.values(), key=lambda row: row["start"]),
        "left_out": tally.outside,
        "notes": notes,
        "unreadable": tally.unreadable,
    }


def _count_unreadable(
    events: list[EventText], error: Exception, window: Span, tally: _Tally
) -> None:
    if all(each.value("STATUS").upper() == "CANCELLED" for each in events):
        tally.cancelled += 1
    elif not any("DTSTART" in each or "DTEND" in each for each in events):
        tally.timeless.append(events[0].title)
    elif all(_misses_window(each, window) for each in events):
        tally.outside += 1
    else:
        is_explained = isinstance(error, UnreadableError)
        cause = error if is_explained else "It has a date or a repeat that cannot be read."
        tally.unreadable.append(f"The event {events[0].title} cannot be used. {cause}")


def _misses_window(event: EventText, window: Span) -> bool:
    """Return whether the dates that can be made out in a damaged event are all outside."""
    lines = (line for name in ("DTSTART", "DTEND", "RDATE") for line in event.get(name, ()))
    texts = (text for line in lines for text in value_of(line).replace("-", "").split(","))
    days = [text[:8] for text in texts if re.match(r"\d{8}(T|$)", text)]
    if not days:
        return False
    for rule in event.get("RRULE", ()):
        until = re.search(r"UNTIL=(\d{8})", rule.upper())
        days.append(until[1] if until else "99991231")
    day = timedelta(days=1)
    return max(days) < f"{window.start - day:%Y%m%d}" or min(days) > f"{window.end + day:%Y%m%d}"


def _notes(tally: _Tally) -> list[str]:
    notes = []
    if tally.outside:
        notes.append(f"Left out: {counted(tally.outside, 'event')} outside the coming year.")
    if tally.cancelled:
        notes.append(f"Left out: the cancelled dates of {counted(tally.cancelled, 'event')}.")
    if tally.timeless:
        titles = ", ".join(tally.timeless[:_EVENTS_NAMED])
        number = counted(len(tally.timeless), "event")
        notes.append(f"Left out: {number} with no start or no length ({titles}).")
    return notes
