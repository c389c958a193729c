"""Doubtful input is accepted and protected, and flagged for the administrator to review."""

import re
from typing import TypedDict

import phonenumbers

from registrations.filings.fields import Record, parse_phone

_PLACEHOLDER = re.compile(
    r"test(ing)?|n/?a|none|null|unknown|tbd|asdf\w*|x+|(john|jane) doe|name|owner|\W+",
    re.IGNORECASE,
)


class Flag(TypedDict):
    code: str
    detail: str


def doubts_about_contact(fields: Record) -> list[Flag]:
    contact = fields["contact"]
    flags = [
        Flag(code="placeholder_name", detail=f"“{name}” looks like a placeholder, not a name.")
        for name in dict.fromkeys((fields["owner"], contact["name"]))
        if _PLACEHOLDER.fullmatch(name)
    ]
    number = parse_phone(contact["phone"])
    if not (number and phonenumbers.is_valid_number(number)):
        detail = f"{contact['phone']} is not a complete number in an assigned range."
        flags.append(Flag(code="unassigned_phone", detail=detail))
    return flags
