"""Reads a fixed device's owner and operator from the jCards (RFC 7095) in its request."""

import json
from contextlib import suppress
from typing import Any

from portal.paws.errors import Code, PawsError, missing_error
from registrations.core.errors import InvalidError
from registrations.core.fields import Record

# The jCard property that gives each field of a registration's contact.
_CONTACT_PROPERTIES = {"name": "fn", "address": "adr", "phone": "tel", "email": "email"}
# The parameter that gives each of a registration's other fields.
_RECORD_PARAMETERS = {
    "fcc_id": "deviceDesc.fccId",
    "serial_number": "deviceDesc.serialNumber",
    "height_m": "antenna.height",
    "location.latitude": "location.point.center.latitude",
    "location.longitude": "location.point.center.longitude",
}


def find_owner_parameter(raw_params: dict[str, Any]) -> str | None:
    """Return the name of the parameter that holds the owner, if one was sent.

    The RFC calls it ``deviceOwner`` in a registration and ``owner`` in a request for spectrum.
    Either name is accepted in both.
    """
    return next((name for name in ("deviceOwner", "owner") if raw_params.get(name)), None)


def read_owner(raw_params: dict[str, Any]) -> Record:
    """Return a registration's ``owner`` and ``contact`` fields.

    The contact is the operator, or the owner if no operator is given.
    """
    name = find_owner_parameter(raw_params)
    if name is None:
        raise missing_error("deviceOwner")
    cards = _decode_if_text(raw_params[name])
    if not isinstance(cards, dict):
        raise PawsError(Code.INVALID_VALUE, f"{name} must be an object with owner and operator.")
    if not cards.get("owner"):
        raise missing_error(f"{name}.owner")
    owner = _read_card(cards["owner"], f"{name}.owner")
    has_operator = bool(cards.get("operator"))
    operator = _read_card(cards["operator"], f"{name}.operator") if has_operator else owner

    missing = [] if "fn" in owner else [f"{name}.owner.fn"]
    absent_properties = [each for each in _CONTACT_PROPERTIES.values() if each not in operator]
    if has_operator:
        missing += [f"{name}.operator.{each}" for each in absent_properties]
    elif absent_properties:
        missing.append(f"{name}.operator")
    if missing:
        raise missing_error(*missing)

    contact = {field: operator[each] for field, each in _CONTACT_PROPERTIES.items()}
    contact["phone"] = contact["phone"].removeprefix("tel:")
    contact["email"] = contact["email"].removeprefix("mailto:")
    return {"owner": owner["fn"], "contact": contact}


def with_parameter_names(error: InvalidError, raw_params: dict[str, Any]) -> InvalidError:
    """Return a registration's refusal, naming the RFC's parameters and not our fields."""
    if type(error) is not InvalidError:
        return error
    name = find_owner_parameter(raw_params) or "deviceOwner"
    cards = _decode_if_text(raw_params.get(name))
    card = "operator" if isinstance(cards, dict) and cards.get("operator") else "owner"
    parameters = _RECORD_PARAMETERS | {"owner": f"{name}.owner.fn"}
    for field, card_property in _CONTACT_PROPERTIES.items():
        parameters[f"contact.{field}"] = f"{name}.{card}.{card_property}"
    problems = [
        each._replace(field=parameters.get(each.field or "", each.field)) for each in error.problems
    ]
    renamed = InvalidError(
        " ".join(f"{each.field}: {each.detail}" if each.field else each.detail for each in problems)
    )
    renamed.problems = problems
    return renamed


def _decode_if_text(value: Any) -> Any:
    """Decode JSON that was sent inside a string, as some clients do."""
    if isinstance(value, str):
        with suppress(ValueError, RecursionError):
            return json.loads(value)
    return value


def _read_card(card: Any, parameter: str) -> dict[str, str]:
    """Return the first usable value of each property of a jCard."""
    match _decode_if_text(card):
        case ["vcard", list(rows), *_]:
            return _read_properties(rows)
    raise PawsError(Code.INVALID_VALUE, f'{parameter} must be a jCard: ["vcard", [...]].')


def _read_properties(rows: list[Any]) -> dict[str, str]:
    properties: dict[str, str] = {}
    for row in rows:
        match row:
            case [str(name), options, _, value, *_]:
                name = name.lower()
                text = _read_address(value, options) if name == "adr" else _read_text(value)
                if text:
                    properties.setdefault(name, text)
    return properties


def _read_address(value: Any, options: Any) -> str:
    """Join an address's parts into one line, or return its label if they are all empty.

    The parts are the box, apartment, street, town, state, ZIP code and country.
    """
    parts = [_read_text(part) for part in _as_list(value)]
    if len(parts) >= 6:
        # No comma goes between the state and the ZIP code.
        parts[4:6] = [f"{parts[4]} {parts[5]}".strip()]
    label = _read_text(options.get("label")) if isinstance(options, dict) else ""
    return ", ".join(filter(None, parts)) or label


def _read_text(value: Any) -> str:
    lines = [line for line in _as_list(value) if type(line) in (str, int) and line]
    return ", ".join(str(line).strip() for line in lines)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
