"""Filters that only reword."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django import template
from django.urls import reverse

from portal.pages.forms.events import DAYS
from protection.reasons import Source, SourceKind
from protection.schedules import parse_rule

register = template.Library()

_EVERY = {"DAILY": "Every day", "WEEKLY": "Every week"}


@register.filter
def as_datetime(stamp: str) -> datetime:
    return datetime.fromisoformat(stamp)


@register.filter
def as_date(text: str) -> date:
    return date.fromisoformat(text)


@register.filter
def as_label(name: str) -> str:
    special = {
        "dts": "Distributed system",
        "class_a": "Class A",
        "uhf": "UHF",
        "low_vhf": "Low VHF",
        "high_vhf": "High VHF",
    }
    return special.get(name) or str(name).replace("_", " ").capitalize()


@register.filter
def source_url(source: Source) -> str:
    """The pages are named after the kinds of source."""
    return "" if source.kind is SourceKind.RULE else reverse(source.kind.value, args=[source.id])


@register.filter
def describe_rrule(rrule: str) -> str:
    parts = parse_rule(rrule)
    every, until = _EVERY.get(parts.pop("FREQ")), parts.pop("UNTIL", "")
    days = [DAYS.get(day, day) for day in parts.pop("BYDAY", "").split(",") if day]
    if not every or parts or "T" in until:
        return f"Repeats by the rule {rrule}"
    on = f" on {', '.join(days)}" if days else ""
    return every + on + (f", until {datetime.fromisoformat(until):%b %-d, %Y}" if until else "")


@register.filter
def with_percentages(figures: Sequence[Any]) -> list[tuple[Any, float]]:
    """Each figure with its count as a percentage of the largest."""
    most = max((each.total for each in figures), default=0) or 1
    return [(each, round(100 * each.total / most, 1)) for each in figures]


@register.filter
def by_channel(counts: dict[str, int]) -> list[tuple[int, int]]:
    return sorted((int(channel), count) for channel, count in counts.items())
