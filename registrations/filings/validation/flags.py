"""Doubtful input is accepted and protected, and flagged for the administrator to review."""

import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import lru_cache
from typing import TypedDict

import phonenumbers

from protection.geodesy import Position
from protection.shores import in_open_water
from registrations.core.fields import Record
from registrations.filings.fields import CONTACT_FIELDS, parse_phone
from registrations.filings.validation.addresses import zip_code_fault
from registrations.parsing.positions import roughness_m

_FILLER = (
    r"test(ing|er)?\d*|n a|na|none|null|unknown|tbd|todo|asdf\w*|qwerty|x+|abc|foo|bar|foobar|"
    r"sample|dummy|default|placeholder|admin|user|my|your|first|last|no|name|owner|operator|"
    r"contact|address|serial|number|sn|s n|\d+"
)
_ONLY_FILLER = re.compile(rf"(?>({_FILLER})( |$))*")
_NOBODY = re.compile(r"(john|jane|joe|sue) (q )?(doe|public|blow)")
_NOWHERE = re.compile(r"\b(any ?(town|where|street)|some ?(town|street)|fake st(reet)?)\b")
_NO_SERIAL = re.compile(r"[a-z]*( ?0)+|(\d)\2{2,}|0?123(4(5(6(7(8(90?)?)?)?)?)?)?")


class FlagCode(StrEnum):
    PLACEHOLDER_NAME = "placeholder_name"
    PLACEHOLDER_ADDRESS = "placeholder_address"
    UNASSIGNED_PHONE = "unassigned_phone"
    ZIP_MISMATCH = "zip_mismatch"
    OWNER_MISMATCH = "owner_mismatch"
    OPEN_WATER = "open_water"
    ROUGH_POSITION = "rough_position"
    POINTS_FAR_APART = "points_far_apart"
    ROUND_THE_CLOCK = "round_the_clock"
    UNVERIFIED_CALL_SIGN = "unverified_call_sign"
    UNKNOWN_CALL_SIGN = "unknown_call_sign"
    PLACEHOLDER_SERIAL = "placeholder_serial"
    SERIAL_ELSEWHERE = "serial_elsewhere"
    REMOVED_BEFORE = "removed_before"
    STATION_GONE = "station_gone"
    NOW_INELIGIBLE = "now_ineligible"
    UNVOUCHED_GRANT = "unvouched_grant"
    LOST_VERSION = "lost_version"


CONTACT_FLAG_CODES = (
    FlagCode.PLACEHOLDER_NAME,
    FlagCode.PLACEHOLDER_ADDRESS,
    FlagCode.UNASSIGNED_PHONE,
    FlagCode.ZIP_MISMATCH,
    FlagCode.OWNER_MISMATCH,
)
STATION_FLAG_CODES = (FlagCode.STATION_GONE, FlagCode.NOW_INELIGIBLE)
# A new registration with one of these waits for the administrator.
_HOLDING = (FlagCode.UNKNOWN_CALL_SIGN, FlagCode.REMOVED_BEFORE)


class Flag(TypedDict):
    code: str
    detail: str


def flag(doubt: FlagCode, detail: str) -> Flag:
    return Flag(code=doubt.value, detail=detail)


def holding(flags: Iterable[Flag]) -> list[Flag]:
    return [each for each in flags if each["code"] in _HOLDING]


def replaced(flags: list[Flag], doubts: Iterable[FlagCode], found: list[Flag]) -> list[Flag]:
    """With these doubts looked into afresh. The flags that still hold keep their places."""
    stale = set(doubts)
    kept = [each for each in flags if each in found or each["code"] not in stale]
    return kept + [each for each in found if each not in kept]


def with_contact_of(record: Record, other: Record) -> Record:
    doubts = [each for each in other["flags"] if each["code"] in CONTACT_FLAG_CODES]
    contact = {name: other[name] for name in CONTACT_FIELDS}
    return record | contact | {"flags": replaced(record["flags"], CONTACT_FLAG_CODES, doubts)}


def contact_flags(fields: Record) -> list[Flag]:
    contact = fields["contact"]
    return list(_doubts(fields["owner"], contact["name"], contact["phone"], contact["address"]))


# A sheet gives the same contact on row after row.
@lru_cache(maxsize=1024)
def _doubts(owner: str, person: str, phone: str, address: str) -> Sequence[Flag]:
    flags = [
        flag(FlagCode.PLACEHOLDER_NAME, f"“{name}” looks like a placeholder, not a name.")
        for name in dict.fromkeys((owner, person))
        if _ONLY_FILLER.fullmatch(_plain(name)) or _NOBODY.fullmatch(_plain(name))
    ]
    number = parse_phone(phone)
    if not (number and phonenumbers.is_valid_number(number)):
        detail = f"{phone} is not a complete number in an assigned range."
        flags.append(flag(FlagCode.UNASSIGNED_PHONE, detail))
    if _ONLY_FILLER.fullmatch(_plain(address)) or _NOWHERE.search(_plain(address)):
        flags.append(
            flag(FlagCode.PLACEHOLDER_ADDRESS, f"“{address}” looks like a made-up address.")
        )
    if fault := zip_code_fault(address):
        flags.append(flag(FlagCode.ZIP_MISMATCH, fault))
    return flags


def serial_number_flags(serial_number: str) -> list[Flag]:
    plain = _plain(serial_number)
    # Digits alone are filler in a name, but are how many makers number their devices.
    wordy = not plain[-1:].isdigit() or plain.startswith("test")
    if _NO_SERIAL.fullmatch(plain) or (wordy and _ONLY_FILLER.fullmatch(plain)):
        detail = f"“{serial_number}” looks like a placeholder, not a serial number."
        return [flag(FlagCode.PLACEHOLDER_SERIAL, detail)]
    return []


def position_flags(positions: Sequence[Position]) -> list[Flag]:
    flags = []
    if wet := next(filter(in_open_water, positions), None):
        detail = f"{wet.latitude:.5f}, {wet.longitude:.5f} is in open water."
        flags.append(flag(FlagCode.OPEN_WATER, detail))
    if rough := next(filter(roughness_m, positions), None):
        detail = (
            f"{rough.latitude:g}, {rough.longitude:g} has too few digits for the rule's 50 m: it "
            f"could be {roughness_m(rough):,.0f} m off. Unless it is exact, give at least four "
            "decimal places, or the seconds."
        )
        flags.append(flag(FlagCode.ROUGH_POSITION, detail))
    return flags


def _plain(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))
