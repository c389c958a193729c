"""When a registration is in use: events in the site's local time, with RFC 5545 repeats."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from zoneinfo import ZoneInfo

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
# No time zone is this far from UTC.
_BEYOND_ANY_OFFSET = timedelta(days=2)
# `Timetable.around` computes the spans for this long before and after a look-up's window.
_NEARBY = timedelta(days=7)
# These repeat rules always yield a date, so they need no trial.
_ALWAYS_FITS = re.compile(rf"FREQ=DAILY|FREQ=WEEKLY(;BYDAY={_DAY}(,{_DAY})*)?")


class ScheduleError(ValueError):
    """An unusable schedule. The message is written for the person who sent it."""


class Span(NamedTuple):
    """A stretch of time that includes its start and excludes its end."""

    start: datetime
    end: datetime


class Event(NamedTuple):
    """A use that may repeat by an RFC 5545 rule. ``start`` and ``end`` are aware datetimes."""

    start: datetime
    end: datetime
    rrule: str = ""
    # The event is skipped when it would start on one of these local dates.
    left_out: frozenset[date] = frozenset()


def parse_rule(rrule: str) -> dict[str, str]:
    """Split a repeat rule into its parts. Raise `ScheduleError` for one that we cannot follow."""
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
    """Join the parts of a repeat rule, always in the same order."""
    return ";".join(f"{name}={parts[name]}" for name in _RULE_PARTS if name in parts)


def earliest_instant(local: datetime, zone: ZoneInfo) -> datetime:
    """Return the earliest instant in UTC that a local time can mean.

    When the clocks change, a local time occurs twice or not at all. Using this for a start, and
    `latest_instant` for an end, protects the longer span.
    """
    return min(_possible_instants(local, zone))


def latest_instant(local: datetime, zone: ZoneInfo) -> datetime:
    """Return the latest instant in UTC that a local time can mean."""
    return max(_possible_instants(local, zone))


def _possible_instants(local: datetime, zone: ZoneInfo) -> list[datetime]:
    return [local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]


def occurrences(
    event: Event, zone: ZoneInfo, before: datetime, after: datetime | None = None
) -> Iterator[Span]:
    """Yield the spans of the event and its repeats that start before ``before``.

    Repeats keep the event's local start and end times. Those that end well before ``after`` are
    skipped.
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
    # Django's models import this module, and most commands expand no repeat.
    from dateutil.rrule import rrulestr

    parts = parse_rule(event.rrule)
    until = _parse_until(parts.pop("UNTIL"), zone) if "UNTIL" in parts else before
    start, end = (moment.astimezone(zone).replace(tzinfo=None) for moment in first)
    length = end - start if end > start else first.end - first.start
    local = None
    too_early = after.replace(tzinfo=None) - length - _BEYOND_ANY_OFFSET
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


def _parse_until(text: str, zone: ZoneInfo) -> datetime:
    """Return the instant that an UNTIL value means. A bare date means the end of that day."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ScheduleError(f"UNTIL={text} is not a date.") from None
    if "T" not in text:
        moment = datetime.combine(moment, time.max)
    return moment if moment.tzinfo else latest_instant(moment, zone)


def merge_spans(spans: Iterable[Span]) -> list[Span]:
    """Return the spans in order, with those that touch or overlap joined."""
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


def free_spans(busy: Iterable[Span], window: Span) -> list[Span]:
    """Return the parts of the window that no busy span covers."""
    free = []
    cursor = window.start
    for span in merge_spans(busy):
        if span.start > cursor:
            free.append(Span(cursor, min(span.start, window.end)))
        cursor = max(cursor, span.end)
        if cursor >= window.end:
            return free
    return [*free, Span(cursor, window.end)]


class _NearbySpans(NamedTuple):
    """A stretch of days, and a timetable's spans in it."""

    days: Span
    spans: list[Span]


class Timetable:
    """The spans in which some events take place, up to an expiry, computed on first use."""

    def __init__(self, events: Sequence[Event], zone: ZoneInfo, expires: datetime) -> None:
        self.events = events
        self.zone = zone
        self.expires = expires
        self._nearby: _NearbySpans | None = None

    @cached_property
    def spans(self) -> list[Span]:
        """Return every span up to the expiry, merged and in order."""
        return self._expand(self.expires)

    def _expand(self, before: datetime, after: datetime | None = None) -> list[Span]:
        found: list[Span] = []
        for event in self.events:
            for span in occurrences(event, self.zone, before, after):
                found.append(Span(span.start, min(span.end, self.expires)))
                if len(found) > MAX_OCCURRENCES:
                    raise ScheduleError(
                        f"The schedule has more than {MAX_OCCURRENCES:,} occurrences. "
                        "Start its repeats nearer the present, or join some of them."
                    )
        return merge_spans(found)

    def check(self) -> None:
        """Raise any `ScheduleError` that `spans` would, usually without computing them all."""
        if sum(map(self._most_occurrences, self.events)) > MAX_OCCURRENCES:
            # The limit may be passed, and only computing every span will tell.
            self.during(Span(self.expires, self.expires))
        for event in self.events:
            if event.rrule and not _ALWAYS_FITS.fullmatch(event.rrule):
                # Asking for the first repeat raises the error if no date fits the rule.
                list(islice(occurrences(event, self.zone, self.expires), 2))

    def _most_occurrences(self, event: Event) -> int:
        """Return an upper bound on the event's occurrences, which come at most once a day."""
        if not event.rrule:
            return 1
        return max((self.expires - event.start).days, 0) + 3

    def is_used_after(self, moment: datetime) -> bool:
        """Return whether any span ends after the moment, stopping at the first that does."""
        if moment >= self.expires:
            return False
        return any(
            span.end > moment
            for event in self.events
            for span in occurrences(event, self.zone, self.expires, moment)
        )

    def during(self, window: Span) -> list[Span]:
        """Return the spans that overlap the window, without cutting them to it."""
        return _overlapping(self.spans, window)

    def around(self, window: Span) -> list[Span]:
        """Return what `during` would, computing and caching only the days around the window.

        Look-ups use this, so that a process need not keep every timetable's whole year.
        """
        # Another thread may replace the cache, so it is read once.
        cached = self._nearby
        if cached is None or window.start <= cached.days.start or window.end >= cached.days.end:
            days = Span(window.start - _NEARBY, window.end + _NEARBY)
            cached = _NearbySpans(days, self._expand(min(days.end, self.expires), days.start))
            self._nearby = cached
        days, spans = cached
        found = _overlapping(spans, window)
        if found and (found[0].start <= days.start or found[-1].end >= days.end):
            # A span that reaches the edge of those days may continue beyond them.
            return self.during(window)
        return found


def _overlapping(spans: list[Span], window: Span) -> list[Span]:
    """Return the spans that overlap the window. They must be merged and in order."""
    first = bisect_right(spans, window.start, key=lambda span: span.end)
    last = first
    while last < len(spans) and spans[last].start < window.end:
        last += 1
    return spans[first:last]
