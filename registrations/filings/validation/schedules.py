"""Checking a record's ``schedule``, and converting it to the engine's `Timetable`."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime
from itertools import islice
from zoneinfo import ZoneInfo

from protection.geodesy import Position
from protection.jurisdiction import time_zone_at
from protection.schedules import (
    WEEKDAYS,
    Event,
    ScheduleError,
    Span,
    Timetable,
    earliest_instant,
    free_spans,
    latest_instant,
    occurrences,
    parse_rule,
)
from registrations.core.errors import InvalidError
from registrations.core.fields import Record

_FOREVER = datetime(2300, 1, 1, tzinfo=UTC)
# A repeat that ends after the year 2999 never ends, in any zone.
_UTC_UNTIL = re.compile(r"(?<=UNTIL=)2\d{7}T\d{6}Z")


def in_local_time(schedule: list[Record], zone: ZoneInfo) -> list[Record]:
    """Check the schedule, and return it with each time in the site's own UTC offset."""
    return [_local_event(event, zone, f"schedule.{row}") for row, event in enumerate(schedule)]


def keeping_clock_times(fields: Record, record: Record, site: Position) -> Record:
    """Return an amendment's fields, with each unchanged event at the same time on the site's clock.

    A stored event has its old site's UTC offset. Read with that, a show at 19:00 would start at
    18:00 when its site is corrected into the next time zone.
    """
    old_zone, new_zone = ZoneInfo(record["time_zone"]), time_zone_at(site)
    if old_zone == new_zone:
        return fields
    stored = set(map(_instants, record["schedule"]))

    def on_new_clock(until: re.Match[str]) -> str:
        clock = datetime.fromisoformat(until[0]).astimezone(old_zone).replace(tzinfo=new_zone)
        return f"{clock.astimezone(UTC):%Y%m%dT%H%M%SZ}"

    def moved(event: Record) -> Record:
        times = {
            name: datetime.fromisoformat(event[name])
            .astimezone(old_zone)
            .replace(tzinfo=None)
            .isoformat()
            for name in ("start", "end")
        }
        repeat = {"rrule": _UTC_UNTIL.sub(on_new_clock, event["rrule"])} if "rrule" in event else {}
        return event | times | repeat

    events = [moved(each) if _instants(each) in stored else each for each in fields["schedule"]]
    return fields | {"schedule": events}


def _instants(event: Record) -> tuple[datetime, datetime]:
    return datetime.fromisoformat(event["start"]), datetime.fromisoformat(event["end"])


def _local_event(sent: Record, zone: ZoneInfo, field: str) -> Record:
    """Check one event, and return it as it is stored. `field` is its path in error messages."""
    typed_start = datetime.fromisoformat(sent["start"])
    start = _to_instant(typed_start, zone, earliest_instant)
    end = _to_instant(datetime.fromisoformat(sent["end"]), zone, latest_instant)
    if end <= start:
        raise InvalidError(
            "The end must come after the start. An event past midnight ends on the next day.",
            field=f"{field}.end",
            code="ends_before_start",
        )
    local_start = start.astimezone(zone)
    # Fields that need no conversion are stored as they were sent.
    event = {name: value for name, value in sent.items() if name not in ("rrule", "exdates")}
    event["start"] = local_start.isoformat()
    event["end"] = end.astimezone(zone).isoformat()
    rrule = sent.get("rrule")
    exdates = sorted(set(sent.get("exdates", ())))
    if exdates and not rrule:
        raise InvalidError(
            "Dates can be left out only of a time that repeats.",
            field=f"{field}.exdates",
            code="bad_repeat",
        )
    if not rrule:
        return event
    parts = parse_rule(rrule)
    if local_start.date() != typed_start.date() and _names_days(parts):
        raise InvalidError(
            f"This starts on a {typed_start:%A} as written but on a {local_start:%A} at the site, "
            "so the days of its repeat could mean either. Give the start in local time, "
            f"{local_start:%Y-%m-%dT%H:%M}, and the local days.",
            field=f"{field}.start",
            code="ambiguous_days",
        )
    try:
        spans = occurrences(Event(start, end, rrule), zone, _FOREVER)
        # Expanding the first repeat raises an error if the rule cannot be followed.
        list(islice(spans, 2))
        if "UNTIL" in parts and parts["UNTIL"][:8] < f"{local_start:%Y%m%d}":
            raise ScheduleError("The repeat ends before the event starts.")
    except ScheduleError as error:
        raise InvalidError(str(error), field=f"{field}.rrule", code="bad_repeat") from None
    event["rrule"] = rrule
    if exdates:
        event["exdates"] = exdates
    return event


def _names_days(parts: dict[str, str]) -> bool:
    """Return whether the repeat picks out particular days, so that its start's date matters."""
    by_parts = {name for name in parts if name.startswith("BY")}
    has_every_weekday = set(parts.get("BYDAY", "").split(",")) == set(WEEKDAYS)
    if has_every_weekday and parts.get("INTERVAL", "1") == "1":
        by_parts.discard("BYDAY")
    return bool(by_parts)


def _to_instant(
    moment: datetime, zone: ZoneInfo, from_local: Callable[[datetime, ZoneInfo], datetime]
) -> datetime:
    """Return the instant that is meant. `from_local` resolves a time that has no offset."""
    return moment.astimezone(UTC) if moment.tzinfo else from_local(moment, zone)


def timetable_of(record: Record, expires: datetime | None = None) -> Timetable:
    """Return the record's timetable, which ends at `expires` or else at the record's expiry."""
    events = [
        Event(
            datetime.fromisoformat(event["start"]),
            datetime.fromisoformat(event["end"]),
            event.get("rrule") or "",
            frozenset(map(date.fromisoformat, event.get("exdates", ()))),
        )
        for event in record["schedule"]
    ]
    expires = expires or datetime.fromisoformat(record["expires"])
    return Timetable(events, ZoneInfo(record["time_zone"]), expires)


def spans_from(timetable: Timetable, start: datetime) -> list[Span]:
    """Return the periods of use from `start` to the expiry, or raise `InvalidError`."""
    try:
        return timetable.during(Span(start, timetable.expires))
    except ScheduleError as error:
        raise InvalidError(str(error), field="schedule", code="bad_repeat") from None


def first_added_time(timetable: Timetable, previous: Timetable, now: datetime) -> datetime | None:
    """Return the first moment from now on that is in `timetable` and not in `previous`."""
    for start, end in spans_from(timetable, now):
        remaining = Span(max(start, now), end)
        if uncovered := free_spans(previous.during(remaining), remaining):
            return uncovered[0].start
    return None


def require_valid_repeats(timetable: Timetable) -> None:
    """Raise `InvalidError` unless every repeat in the timetable can be expanded."""
    try:
        timetable.check()
    except ScheduleError as error:
        raise InvalidError(str(error), field="schedule", code="bad_repeat") from None
