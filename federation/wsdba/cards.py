"""Convert a registration's owner and contact to and from vCards."""

import re
from collections.abc import Iterable

from federation.wsdba.elements import VCARD, E, Element, find_all, find_text
from registrations.core.fields import Record

NOT_GIVEN = "Not given"
# The groups are named after vCard's properties.
_US_ADDRESS = re.compile(
    r"(?P<street>.+), (?P<locality>[^,]+), (?P<region>[A-Z]{2}) (?P<code>\d{5}(?:-\d{4})?)"
)


def write_cards(record: Record, prefix: str) -> list[Element]:
    """Return the registrant's and the contact's elements, whose names begin with the prefix."""
    contact = record["contact"]
    properties = VCARD.properties(
        _property("fn", contact["name"]),
        _write_address(contact["address"]),
        _property("tel", contact["phone"]),
    )
    if "email" in contact:
        properties.append(_property("email", contact["email"]))
    return [
        E(f"{prefix}Registrant", VCARD.properties(_property("org", record["owner"]))),
        E(f"{prefix}Contact", properties),
    ]


def _write_address(address: str) -> Element:
    """Split an address that has the usual US form. Put any other wholly in `street`."""
    match = _US_ADDRESS.fullmatch(address)
    parts = match.groupdict() if match else {"street": address}
    return VCARD.adr(VCARD.parameters(), *(_property(name, part) for name, part in parts.items()))


def _property(name: str, value: str) -> Element:
    return VCARD(name, VCARD.parameters(), VCARD.text(value))


def read_cards(registration: Element, prefix: str) -> Record:
    """Return the record's `owner` and `contact`. Each card fills in what the other leaves out."""
    registrant = find_all(registration, f"{prefix}Registrant")
    contact = find_all(registration, f"{prefix}Contact")
    cards = contact + registrant
    phone = _first_text(cards, "tel/text", "tel/uri").removeprefix("tel:")
    fields = {
        "name": _first_text(cards, "fn/text", "org/text")[:200] or NOT_GIVEN,
        "address": _first_address(cards)[:300] or NOT_GIVEN,
        "phone": phone[:40] or NOT_GIVEN,
    }
    if email := _first_text(cards, "email/text"):
        fields["email"] = email[:254]
    owner = _first_text(registrant + contact, "org/text", "fn/text")
    return {"owner": owner[:200] or NOT_GIVEN, "contact": fields}


def _first_text(cards: list[Element], *paths: str) -> str:
    for card in cards:
        for path in paths:
            if text := find_text(card, f".//{path}"):
                return text
    return ""


def _first_address(cards: list[Element]) -> str:
    for card in cards:
        for adr in find_all(card, ".//adr"):
            if address := _read_address(adr):
                return address
    return ""


def _read_address(adr: Element) -> str:
    def part(name: str) -> str:
        return _join(find_text(each, ".") for each in find_all(adr, f"{name}/text"))

    local_parts = [part(name) for name in ("pobox", "ext", "street", "locality")]
    state_and_zip = f"{part('region')} {part('code')}".strip()
    return _join([*local_parts, state_and_zip, part("country")])


def _join(parts: Iterable[str]) -> str:
    return ", ".join(part for part in parts if part)
