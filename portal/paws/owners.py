"""A device's owner and operator, from their jCards (RFC 7095)."""

import json
from contextlib import suppress
from typing import Any

from portal.paws.errors import Code, PawsError, missing
from registrations.core.fields import Record

_CONTACT = {"name": "fn", "address": "adr", "phone": "tel", "email": "email"}


def owner_parameter(sent: dict[str, Any]) -> str | None:
    """The RFC calls it by one name in a registration, and by another in a request for spectrum."""
    return next((name for name in ("deviceOwner", "owner") if sent.get(name)), None)


def read_owner(sent: dict[str, Any]) -> Record:
    """A registration's ``owner`` and ``contact``. An owner with no operator runs it alone."""
    if (name := owner_parameter(sent)) is None:
        raise missing("deviceOwner")
    cards = _unquoted(sent[name])
    if not isinstance(cards, dict):
        raise PawsError(Code.INVALID_VALUE, f"{name} must be an object with owner and operator.")
    if not cards.get("owner"):
        raise missing(f"{name}.owner")
    owner = operator = _properties(cards["owner"], f"{name}.owner")
    if cards.get("operator"):
        operator = _properties(cards["operator"], f"{name}.operator")
    absent = [f"{name}.operator.{each}" for each in _CONTACT.values() if each not in operator]
    if absent and operator is owner:
        absent = [f"{name}.operator"]
    if "fn" not in owner:
        absent.insert(0, f"{name}.owner.fn")
    if absent:
        raise missing(*absent)
    contact = {field: operator[each] for field, each in _CONTACT.items()}
    contact["phone"] = contact["phone"].removeprefix("tel:")
    contact["email"] = contact["email"].removeprefix("mailto:")
    return {"owner": owner["fn"], "contact": contact}


def _unquoted(value: Any) -> Any:
    """Some clients send JSON inside a string."""
    if isinstance(value, str):
        with suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def _properties(card: Any, where: str) -> dict[str, str]:
    """The first usable value of each."""
    found: dict[str, str] = {}
    match _unquoted(card):
        case ["vcard", list(rows), *_]:
            for row in rows:
                match row:
                    case [str(name), options, _, value, *_]:
                        text = _address(value, options) if name.lower() == "adr" else _text(value)
                        if text:
                            found.setdefault(name.lower(), text)
            return found
    raise PawsError(Code.INVALID_VALUE, f'{where} must be a jCard: ["vcard", [...]].')


def _address(value: Any, options: Any) -> str:
    """From its box, flat, street, town, state, ZIP code and country, or else from its label."""
    parts = [_text(part) for part in (value if isinstance(value, list) else [value])]
    if len(parts) >= 6:
        parts[4:6] = [f"{parts[4]} {parts[5]}".strip()]
    label = _text(options.get("label")) if isinstance(options, dict) else ""
    return ", ".join(filter(None, parts)) or label


def _text(value: Any) -> str:
    lines = value if isinstance(value, list) else [value]
    return ", ".join(str(line).strip() for line in lines if type(line) in (str, int) and line)
