"""Owners and contacts as vCards."""

import re

from federation.wsdba.elements import VCARD, E, Element, every, text
from registrations.core.fields import Record

NOT_GIVEN = "Not given"
_US_ADDRESS = re.compile(r"(.+), ([^,]+), ([A-Z]{2}) (\d{5}(?:-\d{4})?)")


def cards_of(record: Record, prefix: str) -> list[Element]:
    contact = record["contact"]
    parts = _US_ADDRESS.fullmatch(contact["address"])
    names = ("street", "locality", "region", "code")
    address = map(_property, names, parts.groups() if parts else [contact["address"]])
    properties = [
        _property("fn", contact["name"]),
        VCARD.adr(VCARD.parameters(), *address),
        _property("tel", contact["phone"]),
        *([_property("email", contact["email"])] if "email" in contact else []),
    ]
    return [
        E(f"{prefix}Registrant", VCARD.properties(_property("org", record["owner"]))),
        E(f"{prefix}Contact", VCARD.properties(*properties)),
    ]


def people_in(registration: Element, prefix: str) -> Record:
    """The format lets a contact be left out, and then the registrant is the contact."""
    registrant, contact = (every(registration, prefix + each) for each in ("Registrant", "Contact"))

    def first(cards: list[Element], *paths: str) -> str:
        found = (text(card, f".//{path}") for card in cards for path in paths)
        return next(filter(None, found), "")

    either = contact + registrant
    address = next(filter(None, (_address(adr) for c in either for adr in every(c, ".//adr"))), "")
    fields = {
        "name": first(either, "fn/text", "org/text")[:200] or NOT_GIVEN,
        "address": address[:300] or NOT_GIVEN,
        "phone": first(either, "tel/text", "tel/uri").removeprefix("tel:")[:40] or NOT_GIVEN,
        "email": first(either, "email/text")[:254],
    }
    return {
        "owner": first(registrant + contact, "org/text", "fn/text")[:200] or NOT_GIVEN,
        "contact": {name: value for name, value in fields.items() if value},
    }


def _property(name: str, value: str) -> Element:
    return VCARD(name, VCARD.parameters(), VCARD.text(value))


def _address(adr: Element) -> str:
    def part(name: str) -> str:
        return ", ".join(filter(None, (text(each, ".") for each in every(adr, f"{name}/text"))))

    region = f"{part('region')} {part('code')}".strip()
    lines = (*map(part, ("pobox", "ext", "street", "locality")), region, part("country"))
    return ", ".join(filter(None, lines))
