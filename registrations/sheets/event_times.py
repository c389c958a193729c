"""Work out when a row's event starts and ends, from whichever columns of dates and times it has."""

import re
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import NamedTuple

from registrations.parsing.clocks import DAY, NOON, Clock, Hours, read_length
from registrations.parsing.text import quoted
from registrations.parsing.times import When, read_when
from registrations.sheets.cells import Cells

_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d-\d\d:00")
# A result of `read_zone_name`, an offset from UTC, or nothing.
Zone = str | timedelta | None


class EventTimes(NamedTuple):
    """An event's dates and clock times, as they are written in its row."""

    # Each date on which it starts.
    days: tuple[date, ...]
    # One day's hours, as times since its midnight. The end may be on the next day.
    start: timedelta
    end: timedelta
    # The date in the end's column, if it has one, and the end's time on that date.
    end_day: date | None
    end_clock: timedelta
    # Whether the hours are written as a range or a length, and so are those of each day.
    has_daily_hours: bool
    start_zone: Zone
    end_zone: Zone


def read_event_times(cells: Cells, *, repeats: bool) -> EventTimes | None:
    """Return the row's times, or None after adding its problems to ``cells``."""
    problems = len(cells.problems)
    # If both end in something like -07:00, that is an offset and not the end of a range.
    has_offset = all(_WITH_OFFSET.fullmatch(cells[each]) for each in ("start", "end"))
    start = _with_date_column(cells, _read_moment(cells, "start", has_offset=has_offset))
    end = _read_moment(cells, "end", has_offset=has_offset)
    end_time = _end_time(cells, start.hours, end.hours)
    length = None if end_time else _read_duration(cells)
    if len(cells.problems) == problems:
        _require_complete(cells, start, end, has_length=bool(length))
    if len(cells.problems) > problems or not start.hours.start:
        return None
    is_one_day = repeats or bool(start.hours.end) or end.days in ((), start.days)
    if end_time and end_time.is_open and not is_one_day and start.hours.start.is_open:
        # With a date of its own and no AM or PM anywhere, the end is on the 24-hour clock.
        end_time = end_time._replace(is_open=False)
    begins = _start_of(start.hours.start, end_time if is_one_day else None)
    ends = _end_after(begins, start.hours.start, end_time) if end_time else begins + (length or DAY)
    _note_assumptions(cells, start.hours.start, end_time, begins, ends)
    if end_time == start.hours.start and not end.days:
        cells.notes.append("Its end is the same time as its start, so it lasts 24 hours.")
    return EventTimes(
        days=start.days,
        start=begins,
        end=ends,
        end_day=end.days[0] if end.days else None,
        end_clock=_clock_on_end_day(end_time, ends, is_start_day=end.days == start.days),
        has_daily_hours=bool(length or start.hours.end),
        start_zone=start.hours.zone,
        # An end that is only a time is on its start's clock.
        end_zone=start.hours.zone if end.hours.zone is None and not end.days else end.hours.zone,
    )


def _read_cell(cells: Cells, name: str, *, has_offset: bool = False, half: str = "") -> When:
    reader = partial(read_when, day_first=cells.day_first, has_offset=has_offset)
    when: When = (cells[name] and cells.read(name, reader, cells.joined(name, half))) or When()
    if when.wrong_weekday:
        cells.notes.append(when.wrong_weekday)
    return when


def _read_moment(cells: Cells, name: str, *, has_offset: bool) -> When:
    """Read a start or an end, whose time and whose AM or PM may have columns of their own."""
    time_name, half = f"{name}_time", f"{name}_half"
    if not cells[time_name]:
        return _read_cell(cells, name, has_offset=has_offset, half=half)
    when = _read_cell(cells, name)
    return _merged(
        cells, time_name, when, _read_cell(cells, time_name, has_offset=has_offset, half=half)
    )


def _merged(cells: Cells, name: str, first: When, second: When) -> When:
    """Join a date with a time. A spreadsheet may give a date the time 00:00."""
    own = first.hours if first.hours.start and first.hours.start.since_midnight else None
    if first.days and second.days and first.days != second.days:
        cells.refuse(name, f"{quoted(cells[name])} has another date than the rest of its row.")
    elif own and second.hours.start and not _is_same_time(own.start, second.hours.start):
        cells.refuse(name, f"{quoted(cells[name])} has another time than the rest of its row.")
    return When(first.days or second.days, second.hours if second.hours.start else first.hours)


def _with_date_column(cells: Cells, start: When) -> When:
    if start.days and start.hours.start:
        # Beside a whole start, a column called “Date” may be the date of entry.
        if cells["date"]:
            cells.notes.append(
                f"The start has a date of its own, so {quoted(cells['date'])} is not used."
            )
        return start
    return _merged(cells, "date", _read_cell(cells, "date"), start)


def _read_duration(cells: Cells) -> timedelta | None:
    heading = cells.headings.get("duration", "").lower()
    unit = "m" if "min" in heading else "h" if re.search(r"\bh(ou)?r?s?\b", heading) else ""
    length: timedelta | None = cells.optional("duration", partial(read_length, unit=unit))
    return length


def _require_complete(cells: Cells, start: When, end: When, *, has_length: bool) -> None:
    written = cells.joined("date", "start", "start_time")
    if not written:
        cells.refuse("start", "This is empty, and is needed.", "required")
    elif not start.days:
        cells.refuse("start", f"{quoted(written)} has no date. Write it as 2027-03-05 19:30.")
    elif not start.hours.start:
        cells.refuse("start", f"{quoted(written)} has no time. Write it as 2027-03-05 19:30.")
    written = cells.joined("end", "end_time")
    if len(end.days) > 1 or end.hours.end:
        cells.refuse("end", f"{quoted(written)} is a range or a list, and an end is one time.")
    elif end.days and len(start.days) > 1:
        cells.refuse("end", "The start has several dates, so give the end as a time alone.")
    elif not (end.hours.start or start.hours.end or has_length):
        if written:
            cells.refuse("end", f"{quoted(written)} has no time. Write it as 2027-03-05 22:30.")
        else:
            cells.refuse("end", "This is empty, and is needed.", "required")


def _end_time(cells: Cells, start: Hours, end: Hours) -> Clock | None:
    """Return the end's time of day, which a range in the start's cell may give as well."""
    if not (start.end and end.start):
        return start.end or end.start
    if not _is_same_time(start.end, end.start):
        cells.refuse(
            "start",
            f"{quoted(cells.joined('start', 'start_time'))} is a range of times, which ends at "
            "another time than the end does. Give only the start here.",
        )
        return None
    # In “7:00-10:00” with an end of 22:00, the end tells that the range is in the evening.
    return end.start._replace(has_half=not end.start.is_open) if start.end.is_open else start.end


def _is_same_time(one: Clock | None, other: Clock) -> bool:
    assert one
    cycle = NOON if one.is_open or other.is_open else DAY
    return one.since_midnight % cycle == other.since_midnight % cycle


def _start_of(start: Clock, end: Clock | None) -> timedelta:
    """Return the start. In “7:30 to 10:30 PM” it is in the evening too, since that fits."""
    if start.has_half:
        return start.since_midnight % DAY
    if start.is_open and end and end.has_half:
        morning = start.since_midnight % NOON
        # An end in the small hours is on the next day.
        ends = end.since_midnight if end.since_midnight > morning else end.since_midnight + DAY
        return morning + NOON if morning + NOON < ends else start.since_midnight
    return start.since_midnight


def _end_after(begins: timedelta, start: Clock, end: Clock) -> timedelta:
    """Return the first time after the start at which a clock shows the end."""
    # Beside a start on the 24-hour clock, “10:30” is on that clock too.
    is_12_hour = end.is_open and (start.is_open or start.has_half)
    if is_12_hour and end.since_midnight != start.since_midnight:
        return begins + ((end.since_midnight - begins) % NOON or NOON)
    return begins + ((end.since_midnight - begins) % DAY or DAY)


def _clock_on_end_day(end: Clock | None, ends: timedelta, *, is_start_day: bool) -> timedelta:
    clock = end.since_midnight if end and not end.is_open else ends % DAY
    # An end at “12:00 AM” on the start's own date is the midnight that ends that date.
    return DAY if is_start_day and not clock else clock


def _note_assumptions(
    cells: Cells, start: Clock, end: Clock | None, begins: timedelta, ends: timedelta
) -> None:
    """Say how the hours are read, if they could be meant in another way."""
    has_length = end is None
    end = end or Clock(timedelta())
    # A spreadsheet turns 7:30 into 07:30, so a leading zero does not rule out the evening.
    is_early = timedelta() < begins < NOON and ends < NOON + timedelta(hours=1)
    may_be_evening = is_early and not (start.has_half or end.has_half)
    may_start_later = start.is_open and (has_length or end.has_half or begins + NOON < ends)
    may_end_otherwise = end.is_open and (start.is_open or start.has_half or ends - begins > NOON)
    span = " to ".join(
        f"{datetime.combine(date.min, time()) + each:%-I:%M %p}" for each in (begins, ends)
    )
    if may_be_evening or may_start_later or may_end_otherwise:
        morning = ", starting in the morning" if begins < NOON else ""
        cells.notes.append(f"With no AM or PM, this is read as {span}{morning}.")
    elif end.has_half and ends > DAY and NOON < ends - begins < DAY:
        cells.notes.append(f"It runs overnight, from {span} on the next day.")
    elif start.since_midnight == DAY and start.has_half:
        cells.notes.append("It starts at the midnight that begins its date.")
