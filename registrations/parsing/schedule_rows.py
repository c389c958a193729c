"""Write some periods of use as the rows of a schedule, with a repeat wherever one fits.

A repeat is kept only for the periods that the engine's own expansion of it gives exactly.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from protection.schedules import (
    Event,
    ScheduleError,
    Span,
    format_rule,
    occurrences,
    parse_rule,
)

Row = dict[str, Any]

# Fewer periods than this are clearer as rows of their own, unless they are a whole series.
_SHORTEST_REPEAT = 3


class Series(NamedTuple):
    """What is known of how the periods came about."""

    # The repeat rule, or "" if a schedule cannot hold it.
    rule: str
    # The first start of the series, from which a COUNT is counted.
    start: datetime | None
    # How many occurrences the source cancels or moves.
    exceptions: int


def schedule_rows(
    spans: Collection[Span], series: Series, zone: ZoneInfo, before: datetime
) -> list[Row]:
    """Return rows in the site's zone that give exactly these spans, up to ``before``."""
    by_clock: dict[tuple[time, timedelta], list[Span]] = defaultdict(list)
    for span in sorted(spans):
        start, end = (moment.astimezone(zone).replace(tzinfo=None) for moment in span)
        by_clock[start.time(), end - start].append(span)
    rows = []
    singles = set(spans)
    for group in by_clock.values() if series.rule else ():
        others = len(spans) - len(group)
        repeat = _as_written(group, others, series, zone, before)
        if repeat := repeat or _until_last(group, series.rule, zone, before):
            rows.append(_repeat_row(repeat, zone))
            singles -= repeat.covered
    return rows + [_span_row(span, zone) for span in sorted(singles)]


class _Repeat(NamedTuple):
    first: Span
    rule: str
    # The spans that the rule gives and that are wanted, and those that it gives besides.
    covered: set[Span]
    unwanted: set[Span]


def _as_written(
    group: list[Span], others: int, series: Series, zone: ZoneInfo, before: datetime
) -> _Repeat | None:
    """Return the series' own rule if it fits the group, so that a renewal goes on repeating."""
    begins_series = group[0].start == series.start
    if others > series.exceptions or ("COUNT" in series.rule and not begins_series):
        return None
    if others and len(group) < _SHORTEST_REPEAT and not begins_series:
        return None
    # East of Greenwich, an UNTIL in UTC may have an earlier date than the start, which is refused.
    until = parse_rule(series.rule).get("UNTIL")
    if until and until[:8] < f"{group[0].start.astimezone(zone):%Y%m%d}":
        return None
    repeat = _expand(group, series.rule, zone, before)
    fits = len(repeat.covered) == len(group) and len(repeat.unwanted) <= series.exceptions
    return repeat if fits else None


def _until_last(group: list[Span], rule: str, zone: ZoneInfo, before: datetime) -> _Repeat | None:
    """Return the rule from the group's first day to its last, if that gives enough of it."""
    if len(group) < _SHORTEST_REPEAT:
        return None
    parts = parse_rule(rule) | {"UNTIL": f"{group[-1].start.astimezone(zone):%Y%m%d}"}
    parts.pop("COUNT", None)
    repeat = _expand(group, format_rule(parts), zone, before)
    return repeat if len(repeat.covered) >= _SHORTEST_REPEAT else None


def _expand(group: list[Span], rule: str, zone: ZoneInfo, before: datetime) -> _Repeat:
    try:
        given = set(occurrences(Event(*group[0], rule), zone, before))
    except ScheduleError:
        given = set()
    return _Repeat(group[0], rule, given.intersection(group), given.difference(group))


def _repeat_row(repeat: _Repeat, zone: ZoneInfo) -> Row:
    row = _span_row(repeat.first, zone) | {"rrule": repeat.rule}
    if repeat.unwanted:
        row["exdates"] = sorted(str(span.start.astimezone(zone).date()) for span in repeat.unwanted)
    return row


def _span_row(span: Span, zone: ZoneInfo) -> Row:
    return {name: at.astimezone(zone).isoformat() for name, at in span._asdict().items()}
