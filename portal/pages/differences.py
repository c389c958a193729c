"""What differs between two versions of a record, in words."""

from typing import Any, NamedTuple

from registrations.core.fields import Record

_BOOKKEEPING = ("version", "updated", "flags", "grant", "certification")


class Difference(NamedTuple):
    field: str
    before: str
    after: str


def between(before: Record, after: Record) -> list[Difference]:
    old, new = _flat(before), _flat(after)
    return differences({name: (old.get(name), new.get(name)) for name in old | new})


def differences(changes: dict[str, Any]) -> list[Difference]:
    return [
        Difference(name.replace("_", " ").capitalize(), _text(before), _text(after))
        for name, (before, after) in changes.items()
        if before != after
    ]


def _flat(record: Record) -> Record:
    fields = {k: v for k, v in record.items() if k not in (*_BOOKKEEPING, "contact")}
    contact = record["contact"].items()
    return fields | {f"contact_{name}": value for name, value in contact}


def _text(value: Any) -> str:
    if value in (None, "", []):
        return "none"
    if isinstance(value, dict):
        order = ("latitude", "longitude", "start", "end", "rrule", "commenced", "justification")
        if left_out := value.get("exdates"):
            return f"{_text(value | {'exdates': None})}, except {' and '.join(left_out)}"
        if value.keys().isdisjoint(order):
            return ", ".join(f"{count} on channel {name}" for name, count in value.items())
        return ", ".join(str(value[name]) for name in order if value.get(name) not in (None, ""))
    if isinstance(value, list):
        return ("; " if isinstance(value[0], dict | list) else ", ").join(map(_text, value))
    return str(value)
