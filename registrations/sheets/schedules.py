"""Turn a row's dates, times, repeat and time zone into a registration's schedule."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.utils.timezone import now

from protection.geodesy import Position
from protection.jurisdiction import in_united_states, time_zone_at
from protection.schedules import (
    WEEKDAYS,
    Event,
    ScheduleError,
    earliest_instant,
    format_rule,
    latest_instant,
    occurrences,
    parse_rule,
)
from registrations.core.fields import Record
from registrations.parsing.clocks import DAY
from registrations.parsing.repeats import read_repeat
from registrations.parsing.schedule_rows import Series, schedule_rows
from registrations.parsing.text import UnreadableError, quoted
from registrations.parsing.time_zones import LOCAL, read_zone_name, zone_named
from registrations.parsing.times import WEEKDAY_PATTERN, read_day, read_days
from registrations.sheets.cells import Cells
from registrations.sheets.event_times import EventTimes, Zone, read_event_times

_REPEAT_COLUMNS = ("repeat", "repeat_days", "last_day")
# No registration lasts longer than this.
_TERM = timedelta(days=366)
# An event that lasts longer than a long weekend and then repeats for ever is more likely a season.
_LONGEST_REPEATED = timedelta(days=4)
# The gaps between this many of a repeat's first occurrences show how often it can come.
_OCCURRENCES_COMPARED = 9


class _LocalEvent(NamedTuple):
    """An event on the clock that the sheet uses."""

    start: datetime
    end: datetime
    rule: str = ""


def read_schedule(cells: Cells, site: Record | None) -> list[Record]:
    """Return the row's schedule, or an empty one after adding its problems to ``cells``."""
    reader = partial(read_repeat, day_first=cells.day_first)
    rule, days = (cells.optional(name, reader) or "" for name in ("repeat", "repeat_days"))
    times = read_event_times(cells, repeats=bool(rule or days))
    last_day = cells.optional("last_day", partial(read_day, day_first=cells.day_first))
    left_out = cells.optional("dates_left_out", partial(read_days, day_first=cells.day_first)) or []
    zone = cells.convention("time_zone", _read_zone)
    if times is None or any(each.field in _REPEAT_COLUMNS for each in cells.problems):
        return []
    try:
        if rule and days:
            rule = format_rule(parse_rule(days) | parse_rule(rule))
        elif days and (last_day or not _only_names_weekday(cells, days, times)):
            rule = days
        events = _local_events(cells, times, rule, last_day)
        return [row for each in events for row in _rows(cells, each, left_out, times, zone, site)]
    except ScheduleError as error:
        cells.refuse("repeat", str(error), "bad_repeat")
        return []


def _read_zone(typed: str) -> str:
    """Parse a zone, which a sheet may give both for the start and for the end."""
    names = set(map(read_zone_name, filter(None, typed.splitlines())))
    if len(names) > 1:
        raise UnreadableError(f"{quoted(typed)} has two time zones. Give both times in one.")
    return names.pop()


def _only_names_weekday(cells: Cells, days: str, times: EventTimes) -> bool:
    """Return whether a column of days only names the weekday of the row's one date."""
    is_called_repeat = "repeat" in cells.headings["repeat_days"].lower()
    if is_called_repeat or len(times.days) > 1 or _spans_days(times):
        return False
    day = times.days[0]
    if days == f"FREQ=WEEKLY;BYDAY={WEEKDAYS[day.weekday()]}":
        return True
    is_slip = bool(re.fullmatch(rf"(?i){WEEKDAY_PATTERN}\.?", cells["repeat_days"]))
    if is_slip:
        named = quoted(cells["repeat_days"])
        cells.notes.append(f"{day:%B %-d, %Y} is a {day:%A}, not {named}. The date is used.")
    return is_slip


def _spans_days(times: EventTimes) -> bool:
    """Return whether the end's date is later than one day's hours can explain."""
    if times.end_day is None:
        return False
    return _at(times.end_day, times.end_clock) > _at(times.days[0], times.end)


def _at(day: date, clock: timedelta) -> datetime:
    return datetime.combine(day, time()) + clock


def _local_events(
    cells: Cells, times: EventTimes, rule: str, last_day: date | None
) -> list[_LocalEvent]:
    first = times.days[0]
    event = _LocalEvent(_at(first, times.start), _at(first, times.end), rule)
    if len(times.days) > 1:
        if (times.days[-1] - first).days == len(times.days) - 1:
            return [_season(cells, event, times.days[-1], last_day)]
        if rule or last_day:
            raise ScheduleError("It has a list of dates and a repeat. Give only one of them.")
        return [_LocalEvent(_at(day, times.start), _at(day, times.end)) for day in times.days]
    if times.end_day:
        unbroken = event._replace(end=_at(times.end_day, times.end_clock))
        if _spans_days(times) and (times.has_daily_hours or (rule and _runs_into_next(unbroken))):
            return [_season(cells, event, times.end_day, last_day)]
        # Hours such as 22:00-02:00 run past the end's date, if that is the start's too.
        if not (times.has_daily_hours and times.end_day == first):
            event = unbroken
    is_endless = bool(rule) and not (last_day or re.search("COUNT|UNTIL", rule))
    if is_endless and event.end - event.start > _LONGEST_REPEATED:
        raise ScheduleError(
            f"It is unclear whether {event.end:%B %-d} is the last day of the repeat, or the end "
            "of each occurrence. Give the end as a time alone, and the repeat's last day."
        )
    if event.end - event.start > DAY:
        span = f"It runs without a break from {event.start:%B %-d} to {event.end:%B %-d}"
        advice = "For the same hours on each day, give Daily as its repeat."
        cells.notes.append(f"{span}, and then repeats." if rule else f"{span}. {advice}")
    if last_day and not rule:
        raise ScheduleError("It has a last day, so say how it repeats: daily or weekly.")
    return [_ending_on(event, last_day) if last_day else event]


def _runs_into_next(event: _LocalEvent) -> bool:
    """Return whether one occurrence would last until the next, so that the end must be the last."""
    endless = {
        name: value
        for name, value in parse_rule(event.rule).items()
        if name not in ("COUNT", "UNTIL")
    }
    start, end = (each.replace(tzinfo=UTC) for each in (event.start, event.end))
    spans = occurrences(Event(start, end, format_rule(endless)), ZoneInfo("UTC"), end + 2 * _TERM)
    return any(
        one.end > other.start for one, other in pairwise(islice(spans, _OCCURRENCES_COMPARED))
    )


def _season(cells: Cells, event: _LocalEvent, end_day: date, last_day: date | None) -> _LocalEvent:
    """Return one day's hours, repeated from the start's date to the end's."""
    if last_day not in (None, end_day):
        raise ScheduleError(f"It has two last days, {end_day} and {last_day}. Give only one.")
    event = _ending_on(event._replace(rule=event.rule or "FREQ=DAILY"), end_day)
    # A start always counts as an occurrence, so it moves on to the first day that the repeat names.
    if "BY" in event.rule:
        eve = (event.start - DAY).replace(tzinfo=UTC)
        without_interval = parse_rule(event.rule) | {"INTERVAL": "1"}
        spans = occurrences(
            Event(eve, eve + DAY, format_rule(without_interval)), ZoneInfo("UTC"), eve + 2 * _TERM
        )
        first = next(islice(spans, 1, None), None)
        if first is None:
            raise ScheduleError("None of the days of its repeat falls between its dates.")
        shift = first.start - eve - DAY
        event = event._replace(start=event.start + shift, end=event.end + shift)
    cells.notes.append(f"It repeats at these hours, and {end_day:%B %-d, %Y} is its last day.")
    return event


def _ending_on(event: _LocalEvent, last_day: date) -> _LocalEvent:
    if last_day < event.start.date():
        raise ScheduleError("The repeat ends before the event starts.")
    parts = parse_rule(event.rule)
    until = f"{last_day:%Y%m%d}"
    if "COUNT" in parts or parts.setdefault("UNTIL", until)[:8] != until:
        raise ScheduleError(
            f"The repeat has an end of its own, and {last_day} is another. Give only one."
        )
    return event._replace(rule=format_rule(parts))


def _rows(
    cells: Cells,
    event: _LocalEvent,
    left_out: list[str],
    times: EventTimes,
    row_zone: str,
    site: Record | None,
) -> list[Record]:
    """Return an event as the API takes it, converted from any time zone that the sheet gives."""
    as_written = {
        "start": _with_offset(event.start, times.start_zone).isoformat(),
        "end": _with_offset(event.end, times.end_zone).isoformat(),
        "rrule": event.rule,
        "exdates": left_out,
    }
    zones = (times.start_zone, times.end_zone)
    names = {
        each for each in (*zones, cells["time_zone"] and row_zone) if each and isinstance(each, str)
    }
    if len(names) > 1:
        cells.refuse("start", "This row has two time zones. Give both its times in one.")
    name = names.pop() if names else row_zone
    has_offset = any(isinstance(each, timedelta) for each in zones)
    # A position outside the country is refused later, with its likely cause.
    if (name == LOCAL and not has_offset) or not (site and in_united_states(Position(**site))):
        return [as_written]
    site_zone = time_zone_at(Position(**site))
    zone = zone_named(name, site_zone)
    if has_offset:
        if (start := _with_offset(event.start, times.start_zone)).tzinfo:
            _note_conversion(cells, start, f"{start:%Z}", site_zone)
        return [as_written]
    start, end = earliest_instant(event.start, zone), latest_instant(event.end, zone)
    # The last two faults are also refused later.
    if zone == site_zone or end <= start or (left_out and not event.rule):
        return [as_written]
    _note_conversion(cells, start.astimezone(zone), f"{name} time", site_zone)
    # The two zones may change their clocks on different days, so each occurrence is converted.
    before = max(start, now()) + _TERM
    dates = frozenset(map(date.fromisoformat, left_out))
    spans = list(occurrences(Event(start, end, event.rule, dates), zone, before))
    return schedule_rows(spans, Series(event.rule, start, len(dates)), site_zone, before)


def _with_offset(moment: datetime, zone: Zone) -> datetime:
    return moment.replace(tzinfo=timezone(zone)) if isinstance(zone, timedelta) else moment


def _note_conversion(cells: Cells, start: datetime, zone_name: str, site_zone: ZoneInfo) -> None:
    local = start.astimezone(site_zone)
    if local.utcoffset() != start.utcoffset():
        cells.notes.append(f"{start:%-I:%M %p} {zone_name} is {local:%-I:%M %p} at the site.")
