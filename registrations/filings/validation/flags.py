"""Flags: the notes that mark a registration as doubtful, for the administrator to review.

A flagged registration is still accepted and protected, unless `screening` holds it.
"""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple, TypedDict

from registrations.core.fields import Record
from registrations.filings.fields import CONTACT_FIELDS, with_site_name_of


class FlagCode(StrEnum):
    PLACEHOLDER_NAME = "placeholder_name"
    PLACEHOLDER_ADDRESS = "placeholder_address"
    PLACEHOLDER_EMAIL = "placeholder_email"
    PLACEHOLDER_PHONE = "placeholder_phone"
    UNASSIGNED_PHONE = "unassigned_phone"
    ZIP_MISMATCH = "zip_mismatch"
    OWNER_MISMATCH = "owner_mismatch"
    OPEN_WATER = "open_water"
    ROUGH_POSITION = "rough_position"
    POINTS_FAR_APART = "points_far_apart"
    ROUND_THE_CLOCK = "round_the_clock"
    UNVERIFIED_CALL_SIGN = "unverified_call_sign"
    UNKNOWN_CALL_SIGN = "unknown_call_sign"
    UNPROVED_CALL_SIGN = "unproved_call_sign"
    HOARDING = "hoarding"
    BARRED_PARTY = "barred_party"
    AMENDMENT_HELD = "amendment_held"
    FAR_FROM_TRANSLATOR = "far_from_translator"
    IMPOSSIBLE_MOVE = "impossible_move"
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
    FlagCode.PLACEHOLDER_EMAIL,
    FlagCode.PLACEHOLDER_PHONE,
    FlagCode.UNASSIGNED_PHONE,
    FlagCode.ZIP_MISMATCH,
    FlagCode.OWNER_MISMATCH,
)
STATION_FLAG_CODES = (FlagCode.STATION_GONE, FlagCode.NOW_INELIGIBLE)
# These say that the Commission or the administrator has already acted against the filer or site.
SANCTION_FLAG_CODES = (FlagCode.REMOVED_BEFORE, FlagCode.BARRED_PARTY)
# The staff are mailed when a registration gains one of these, even if it is not held.
URGENT_FLAG_CODES = (*SANCTION_FLAG_CODES, FlagCode.HOARDING, FlagCode.AMENDMENT_HELD)


class Flag(TypedDict):
    code: str
    detail: str


def flag(code: FlagCode, detail: str) -> Flag:
    return Flag(code=code.value, detail=detail)


class Doubt(NamedTuple):
    """A flag, and whether it keeps a filing from taking effect until it is reviewed."""

    flag: Flag
    holds: bool = False


def with_codes(flags: Iterable[Flag], *codes: FlagCode) -> list[Flag]:
    return [each for each in flags if each["code"] in codes]


def without_codes(flags: Iterable[Flag], *codes: FlagCode) -> list[Flag]:
    return [each for each in flags if each["code"] not in codes]


def replace_flags(flags: list[Flag], codes: Iterable[FlagCode], found: list[Flag]) -> list[Flag]:
    """Return the flags, with `found` in place of those that have one of these codes.

    A flag that is found again keeps its place, so that an unchanged record compares equal.
    """
    rechecked = set(codes)
    remaining = [each for each in flags if each in found or each["code"] not in rechecked]
    return remaining + [each for each in found if each not in remaining]


def with_contact_of(record: Record, other: Record) -> Record:
    """Return the record with the other's owner, contact and site name, and the flags about them.

    None of these affects what is protected, so a change to them never waits for approval.
    """
    record = with_site_name_of(record, other)
    contact = {name: other[name] for name in CONTACT_FIELDS}
    found = with_codes(other["flags"], *CONTACT_FLAG_CODES)
    return record | contact | {"flags": replace_flags(record["flags"], CONTACT_FLAG_CODES, found)}
