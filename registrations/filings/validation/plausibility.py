"""Flagging contacts, serial numbers and positions that look made up or mistaken."""

import re
from collections.abc import Sequence
from functools import lru_cache

from protection.geodesy import Position
from protection.shores import in_open_water
from registrations.core.fields import Record
from registrations.filings.fields import parse_phone
from registrations.filings.validation.addresses import zip_code_fault
from registrations.filings.validation.flags import Flag, FlagCode, flag
from registrations.parsing.positions import roughness_m

# These patterns match text that has been through `_normalize`.
_FILLER = (
    r"test(ing|er)?\d*|n a|na|none|null|unknown|tbd|todo|asdf\w*|qwerty|x+|abc|foo|bar|foobar|"
    r"sample|dummy|default|placeholder|admin|user|my|your|first|last|no|name|owner|operator|"
    r"contact|address|serial|number|sn|s n|\d+"
)
_ONLY_FILLER = re.compile(rf"(?>({_FILLER})( |$))*")
_FAKE_NAME = re.compile(r"(john|jane|joe|sue) (q )?(doe|public|blow)")
_FAKE_ADDRESS = re.compile(r"\b(any ?(town|where|street)|some ?(town|street)|fake st(reet)?)\b")
# A serial number of zeros, of one repeated digit, or of digits that count up from 1.
_FAKE_SERIAL = re.compile(r"[a-z]*( ?0)+|(\d)\2{2,}|0?123(4(5(6(7(8(90?)?)?)?)?)?)?")


def contact_flags(fields: Record) -> list[Flag]:
    """Flag a doubtful owner, contact name, phone number or address."""
    contact = fields["contact"]
    flags = _contact_flags(fields["owner"], contact["name"], contact["phone"], contact["address"])
    # The caller gets a list of its own, because the cached one must not change.
    return list(flags)


# This is cached because a sheet gives the same contact on row after row.
@lru_cache(maxsize=1024)
def _contact_flags(owner: str, person: str, phone: str, address: str) -> Sequence[Flag]:
    flags = [
        flag(FlagCode.PLACEHOLDER_NAME, f"“{name}” looks like a placeholder, not a name.")
        for name in dict.fromkeys((owner, person))
        if _is_placeholder_name(name)
    ]
    if not _is_assigned_phone(phone):
        detail = f"{phone} is not a complete number in an assigned range."
        flags.append(flag(FlagCode.UNASSIGNED_PHONE, detail))
    if _is_placeholder_address(address):
        detail = f"“{address}” looks like a made-up address."
        flags.append(flag(FlagCode.PLACEHOLDER_ADDRESS, detail))
    if fault := zip_code_fault(address):
        flags.append(flag(FlagCode.ZIP_MISMATCH, fault))
    return flags


def _is_placeholder_name(name: str) -> bool:
    words = _normalize(name)
    return bool(_ONLY_FILLER.fullmatch(words) or _FAKE_NAME.fullmatch(words))


def _is_placeholder_address(address: str) -> bool:
    words = _normalize(address)
    return bool(_ONLY_FILLER.fullmatch(words) or _FAKE_ADDRESS.search(words))


def _is_assigned_phone(phone: str) -> bool:
    # phonenumbers is slow to import, and most commands read no phone number.
    import phonenumbers

    number = parse_phone(phone)
    return number is not None and phonenumbers.is_valid_number(number)


def serial_number_flags(serial_number: str) -> list[Flag]:
    """Flag a serial number that looks like a placeholder."""
    words = _normalize(serial_number)
    # Digits alone are filler in a name, but many makers number their devices that way.
    may_be_filler = not words[-1:].isdigit() or words.startswith("test")
    if _FAKE_SERIAL.fullmatch(words) or (may_be_filler and _ONLY_FILLER.fullmatch(words)):
        detail = f"“{serial_number}” looks like a placeholder, not a serial number."
        return [flag(FlagCode.PLACEHOLDER_SERIAL, detail)]
    return []


def position_flags(positions: Sequence[Position]) -> list[Flag]:
    """Flag the first position that is in open water, and the first that has too few digits."""
    flags = []
    if offshore := next(filter(in_open_water, positions), None):
        detail = f"{offshore.latitude:.5f}, {offshore.longitude:.5f} is in open water."
        flags.append(flag(FlagCode.OPEN_WATER, detail))
    if rough := next(filter(roughness_m, positions), None):
        detail = (
            f"{rough.latitude:g}, {rough.longitude:g} has too few digits for the rule's 50 m: it "
            f"could be {roughness_m(rough):,.0f} m off. Unless it is exact, give at least four "
            "decimal places, or the seconds."
        )
        flags.append(flag(FlagCode.ROUGH_POSITION, detail))
    return flags


def _normalize(text: str) -> str:
    """Return the text's words in lower case, without punctuation and with single spaces."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))
