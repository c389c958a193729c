"""Describe in words what differs between two versions of a record."""

from typing import Any, NamedTuple

from registrations.core.fields import Record

_IGNORED_FIELDS = ("version", "updated", "flags", "grant", "certification")
# The keys of a position, an event or a waiver, in the order in which they are shown.
_KEY_ORDER = ("latitude", "longitude", "start", "end", "rrule", "commenced", "justification")


class Difference(NamedTuple):
    field: str
    before: str
    after: str


def between_records(before: Record, after: Record) -> list[Difference]:
    old = _flatten(before)
    new = _flatten(after)
    return from_changes({name: (old.get(name), new.get(name)) for name in old | new})


def from_changes(changes: dict[str, Any]) -> list[Difference]:
    """Describe `changes`, which maps each field's name to its old and new values."""
    return [
        Difference(name.replace("_", " ").capitalize(), _describe(before), _describe(after))
        for name, (before, after) in changes.items()
        if before != after
    ]


def _flatten(record: Record) -> Record:
    """Return the fields to compare, with each part of the contact as a field of its own."""
    skipped = (*_IGNORED_FIELDS, "contact")
    fields = {name: value for name, value in record.items() if name not in skipped}
    return fields | {f"contact_{name}": value for name, value in record["contact"].items()}


def _describe(value: Any) -> str:
    if value in (None, "", []):
        return "none"
    if value is True:
        return "yes"
    if isinstance(value, dict):
        return _describe_dict(value)
    if isinstance(value, list):
        separator = "; " if isinstance(value[0], dict | list) else ", "
        return separator.join(map(_describe, value))
    return str(value)


def _describe_dict(value: dict[str, Any]) -> str:
    if excluded_dates := value.get("exdates"):
        event = _describe_dict(value | {"exdates": None})
        return f"{event}, except {' and '.join(excluded_dates)}"
    if value.keys().isdisjoint(_KEY_ORDER):
        # The only other dictionary in a record is a venue's count of microphones by channel.
        return ", ".join(f"{count} on channel {channel}" for channel, count in value.items())
    return ", ".join(str(value[key]) for key in _KEY_ORDER if value.get(key) not in (None, ""))
