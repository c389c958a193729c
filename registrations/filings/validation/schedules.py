"""A record's ``schedule``: checking it against the site's clock, and reading it back."""

from collections.abc import Callable
from datetime import UTC, date, datetime
from itertools import islice
from zoneinfo import ZoneInfo

from protection.schedules import (
    WEEKDAYS,
    Event,
    ScheduleError,
    Span,
    Timetable,
    earliest_instant,
    latest_instant,
    occurrences,
    parse_rule,
)
from registrations.core.errors import InvalidError
from registrations.core.fields import Record

_FOREVER = datetime(2300, 1, 1, tzinfo=UTC)


def in_local_time(schedule: list[Record], zone: ZoneInfo) -> list[Record]:
    """The schedule as it is kept: each time with the offset that the site has then."""
    return [_local_event(event, zone, f"schedule.{row}") for row, event in enumerate(schedule)]


def _local_event(sent: Record, zone: ZoneInfo, field: str) -> Record:
    typed_start = datetime.fromisoformat(sent["start"])
    start = _instant(typed_start, zone, earliest_instant)
    end = _instant(datetime.fromisoformat(sent["end"]), zone, latest_instant)
    if end <= start:
        raise InvalidError(
            "The end must come after the start. An event past midnight ends on the next day.",
            field=f"{field}.end",
            code="ends_before_start",
        )
    local_start = start.astimezone(zone)
    kept = {"start": local_start.isoformat(), "end": end.astimezone(zone).isoformat()}
    rrule, left_out = sent.get("rrule"), sorted(set(sent.get("exdates", ())))
    if left_out and not rrule:
        raise InvalidError(
            "Dates can be left out only of a time that repeats.",
            field=f"{field}.exdates",
            code="bad_repeat",
        )
    if not rrule:
        return kept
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
        # Reaching the first repeat shows that the rule can be followed.
        list(islice(spans, 2))
        if "UNTIL" in parts and parts["UNTIL"][:8] < f"{local_start:%Y%m%d}":
            raise ScheduleError("The repeat ends before the event starts.")
    except ScheduleError as error:
        raise InvalidError(str(error), field=f"{field}.rrule", code="bad_repeat") from None
    return kept | {"rrule": rrule} | ({"exdates": left_out} if left_out else {})


def _names_days(parts: dict[str, str]) -> bool:
    named = {name for name in parts if name.startswith("BY")}
    every_day = set(parts.get("BYDAY", "").split(",")) == set(WEEKDAYS)
    return bool(named - {"BYDAY"} if every_day and parts.get("INTERVAL", "1") == "1" else named)


def _instant(
    moment: datetime, zone: ZoneInfo, from_local: Callable[[datetime, ZoneInfo], datetime]
) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else from_local(moment, zone)


def timetable_of(record: Record, expires: datetime | None = None) -> Timetable:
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
    try:
        return timetable.during(Span(start, timetable.expires))
    except ScheduleError as error:
        raise InvalidError(str(error), field="schedule", code="bad_repeat") from None


def require_valid_repeats(timetable: Timetable) -> None:
    try:
        timetable.check()
    except ScheduleError as error:
        raise InvalidError(str(error), field="schedule", code="bad_repeat") from None
