"""Template filters that format values for display."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django import template
from django.urls import reverse

from portal.pages.forms.events import DAYS
from protection.reasons import Source, SourceKind
from protection.schedules import parse_rule
from registrations.parsing.channels import describe_channels
from registrations.parsing.heights import METRES_IN

register = template.Library()
register.filter("with_mhz", describe_channels)

_FREQUENCY_LABELS = {"DAILY": "Every day", "WEEKLY": "Every week"}
_SPECIAL_LABELS = {
    "dts": "Distributed system",
    "class_a": "Class A",
    "uhf": "UHF",
    "low_vhf": "Low VHF",
    "high_vhf": "High VHF",
}


@register.filter
def as_datetime(stamp: str) -> datetime:
    return datetime.fromisoformat(stamp)


@register.filter
def as_date(text: str) -> date:
    return date.fromisoformat(text)


@register.filter
def as_label(name: str) -> str:
    """Turn a stored name such as "on_notice" into a label such as "On notice"."""
    return _SPECIAL_LABELS.get(name) or str(name).replace("_", " ").capitalize()


@register.filter
def in_feet(metres: float) -> int:
    return round(metres / METRES_IN["ft"])


@register.filter
def source_url(source: Source) -> str:
    """Return the URL of the page about a reason's source, or "" if the source is a rule."""
    if source.kind is SourceKind.RULE:
        return ""
    # Each other kind of source is also the name of a URL.
    return reverse(source.kind.value, args=[source.id])


@register.filter
def describe_rrule(rrule: str) -> str:
    """Describe a simple daily or weekly recurrence rule in words. Quote any other."""
    parts = parse_rule(rrule)
    text = _FREQUENCY_LABELS.get(parts.pop("FREQ"))
    until = parts.pop("UNTIL", "")
    days = [DAYS.get(day, day) for day in parts.pop("BYDAY", "").split(",") if day]
    until_has_time = "T" in until
    if not text or parts or until_has_time:
        return f"Repeats by the rule {rrule}"
    if days:
        text += f" on {', '.join(days)}"
    if until:
        text += f", until {datetime.fromisoformat(until):%b %-d, %Y}"
    return text


@register.filter
def with_percentages(figures: Sequence[Any]) -> list[tuple[Any, float]]:
    """Pair each figure with its total as a percentage of the largest total."""
    largest = max((figure.total for figure in figures), default=0) or 1
    return [(figure, round(100 * figure.total / largest, 1)) for figure in figures]


@register.filter
def by_channel(counts: dict[str, int]) -> list[tuple[int, int]]:
    """Return (channel, count) pairs in numerical order. A record's keys are strings."""
    return sorted((int(channel), count) for channel, count in counts.items())
