"""When a registration is in use: events in the site's local time, with RFC 5545 repeats."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dateutil.rrule import rrulestr

EARLIEST_YEAR, LATEST_YEAR = 2000, 2199
MAX_OCCURRENCES = 50_000

WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")

_DAY = f"({'|'.join(WEEKDAYS)})"
_RULE_PARTS = {
    "FREQ": r"DAILY|WEEKLY|MONTHLY|YEARLY",
    "INTERVAL": r"[1-9]\d{0,2}",
    "COUNT": r"[1-9]\d{0,4}",
    "UNTIL": r"2[01]\d{6}(T\d{6}Z?)?",
    "BYDAY": rf"([+-]?[1-5])?{_DAY}(,([+-]?[1-5])?{_DAY}){{0,34}}",
    "BYMONTH": r"(1[0-2]|0?[1-9])(,(1[0-2]|0?[1-9])){0,11}",
    "BYMONTHDAY": r"-?(3[01]|[12]\d|0?[1-9])(,-?(3[01]|[12]\d|0?[1-9])){0,30}",
    "BYSETPOS": r"-?[1-9]\d?(,-?[1-9]\d?){0,4}",
    "WKST": _DAY,
}
# dateutil searches to the year 9999 for a date that may never come. The calendar repeats every
# 400 years, so working in its last cycle gives the same dates and ends that search soon.
_CALENDAR_SHIFT = timedelta(days=146_097 * 19)


_BEYOND_ANY_OFFSET = timedelta(days=2)
# How far around a look-up's window the spans are worked out.
_NEARBY = timedelta(days=7)
_ALWAYS_FITS = re.compile(rf"FREQ=DAILY|FREQ=WEEKLY(;BYDAY={_DAY}(,{_DAY})*)?")


class ScheduleError(ValueError):
    """Its message says what is wrong, in words for the person who sent the schedule."""


class Span(NamedTuple):
    start: datetime
    end: datetime


class Event(NamedTuple):
    """``start`` and ``end`` carry their offsets."""

    start: datetime
    end: datetime
    rrule: str = ""
    # The local dates on which it does not start after all.
    left_out: frozenset[date] = frozenset()


def parse_rule(rrule: str) -> dict[str, str]:
    parts: dict[str, str] = {}
    for part in filter(None, rrule.strip().upper().removeprefix("RRULE:").split(";")):
        name, _, value = (piece.strip() for piece in part.partition("="))
        if name not in _RULE_PARTS:
            raise ScheduleError(f"A repeat can use {', '.join(_RULE_PARTS)}, but not “{name}”.")
        if name in parts:
            raise ScheduleError(f"The repeat gives {name} twice.")
        if not re.fullmatch(_RULE_PARTS[name], value, re.ASCII):
            hint = " Use DAILY, WEEKLY, MONTHLY or YEARLY." if name == "FREQ" else ""
            raise ScheduleError(f"“{value}” is not a usable {name} for a repeat.{hint}")
        parts[name] = value
    if "FREQ" not in parts:
        raise ScheduleError("A repeat needs a frequency, such as FREQ=WEEKLY;BYDAY=SA,SU.")
    if "COUNT" in parts and "UNTIL" in parts:
        raise ScheduleError("A repeat ends by COUNT or by UNTIL, not by both.")
    if parts["FREQ"] != "MONTHLY" and "BYSETPOS" in parts:
        raise ScheduleError("BYSETPOS can be used only with FREQ=MONTHLY.")
    return parts


def format_rule(parts: dict[str, str]) -> str:
    return ";".join(f"{name}={parts[name]}" for name in _RULE_PARTS if name in parts)


def earliest_instant(local: datetime, zone: ZoneInfo) -> datetime:
    """When the clocks change, a local time has two readings or none. Protect the longer span."""
    return min(_readings(local, zone))


def latest_instant(local: datetime, zone: ZoneInfo) -> datetime:
    return max(_readings(local, zone))


def _readings(local: datetime, zone: ZoneInfo) -> list[datetime]:
    return [local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]


def occurrences(
    event: Event, zone: ZoneInfo, before: datetime, after: datetime | None = None
) -> Iterator[Span]:
    """The event itself, then its repeats, which keep their local start and end.

    Repeats that end well before ``after`` are skipped.
    """
    spans = _with_repeats(event, zone, before, after or event.start)
    if not event.left_out:
        return spans
    return (span for span in spans if span.start.astimezone(zone).date() not in event.left_out)


def _with_repeats(
    event: Event, zone: ZoneInfo, before: datetime, after: datetime
) -> Iterator[Span]:
    if event.start >= before:
        return
    first = Span(event.start.astimezone(UTC), event.end.astimezone(UTC))
    yield first
    if not event.rrule:
        return
    parts = parse_rule(event.rrule)
    until = _until(parts.pop("UNTIL"), zone) if "UNTIL" in parts else before
    start, end = (moment.astimezone(zone).replace(tzinfo=None) for moment in first)
    length = end - start if end > start else first.end - first.start
    local, too_early = None, after.replace(tzinfo=None) - length - _BEYOND_ANY_OFFSET
    for shifted in rrulestr(format_rule(parts), dtstart=start + _CALENDAR_SHIFT):
        local = shifted - _CALENDAR_SHIFT
        if local < too_early:
            continue
        begins = earliest_instant(local, zone)
        if begins > until or begins >= before:
            return
        if local != start:
            yield Span(begins, latest_instant(local + length, zone))
    if local is None:
        raise ScheduleError("No date fits this repeat.")


def _until(text: str, zone: ZoneInfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ScheduleError(f"UNTIL={text} is not a date.") from None
    if "T" not in text:
        moment = datetime.combine(moment, time.max)
    return moment if moment.tzinfo else latest_instant(moment, zone)


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


def gaps(busy: Iterable[Span], window: Span) -> list[Span]:
    free, cursor = [], window.start
    for span in merged(busy):
        if span.start > cursor:
            free.append(Span(cursor, min(span.start, window.end)))
        cursor = max(cursor, span.end)
        if cursor >= window.end:
            return free
    return [*free, Span(cursor, window.end)]


class Timetable:
    """The spans of some events up to an expiry, worked out when first asked for."""

    def __init__(self, events: Sequence[Event], zone: ZoneInfo, expires: datetime) -> None:
        self.events = events
        self.zone = zone
        self.expires = expires
        self._nearby: tuple[Span, list[Span]] | None = None

    @cached_property
    def spans(self) -> list[Span]:
        return self._worked_out(self.expires)

    def _worked_out(self, before: datetime, after: datetime | None = None) -> list[Span]:
        found: list[Span] = []
        for event in self.events:
            for span in occurrences(event, self.zone, before, after):
                found.append(Span(span.start, min(span.end, self.expires)))
                if len(found) > MAX_OCCURRENCES:
                    raise ScheduleError(
                        f"The schedule has more than {MAX_OCCURRENCES:,} occurrences. "
                        "Start its repeats nearer the present, or join some of them."
                    )
        return merged(found)

    def check(self) -> None:
        """Raises the `ScheduleError` that `spans` would, seldom needing to work them all out."""
        # An event comes at most once a day.
        most = sum(max((self.expires - e.start).days, 0) + 3 if e.rrule else 1 for e in self.events)
        if most > MAX_OCCURRENCES:
            self.during(Span(self.expires, self.expires))
        for event in self.events:
            if event.rrule and not _ALWAYS_FITS.fullmatch(event.rrule):
                list(islice(occurrences(event, self.zone, self.expires), 2))

    def is_used_after(self, moment: datetime) -> bool:
        """Whether any span is still to end, without working out the rest."""
        spans = (s for e in self.events for s in occurrences(e, self.zone, self.expires, moment))
        return moment < self.expires and any(span.end > moment for span in spans)

    def during(self, window: Span) -> list[Span]:
        """The spans that overlap the window, uncut."""
        return _overlapping(self.spans, window)

    def around(self, window: Span) -> list[Span]:
        """The same for a short window, without working out and keeping the whole year."""
        known = self._nearby
        if not (known and known[0].start < window.start and window.end < known[0].end):
            days = Span(window.start - _NEARBY, window.end + _NEARBY)
            known = self._nearby = days, self._worked_out(min(days.end, self.expires), days.start)
        days, found = known[0], _overlapping(known[1], window)
        is_whole = not found or (days.start < found[0].start and found[-1].end < days.end)
        return found if is_whole else self.during(window)


def _overlapping(spans: list[Span], window: Span) -> list[Span]:
    first = last = bisect_right(spans, window.start, key=lambda span: span.end)
    while last < len(spans) and spans[last].start < window.end:
        last += 1
    return spans[first:last]
