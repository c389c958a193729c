"""Dates and times as a sheet or a text box has them."""

import re
from datetime import date, datetime
from functools import lru_cache

from dateutil import parser

from registrations.parsing.text import UnreadableError, quoted, with_plain_dashes

_BY_NUMBERS = re.compile(r"(?<![\d/.-])(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)", re.ASCII)
_ZONE_NAME = re.compile(
    r"\b(?!UTC|GMT)([A-Z]{1,2}[SD]T|[ECMP]T)\b|\b(UTC|GMT) ?[+-]", re.IGNORECASE
)
# What differs between two readings with these defaults was not given.
_DEFAULTS = datetime(2001, 1, 1, 0), datetime(2002, 3, 2, 1)  # noqa: DTZ001


@lru_cache(maxsize=4096)
def read_datetime(typed: str) -> str:
    """In ISO 8601, with an offset only if it had one."""
    moment, other = _readings(typed)
    if moment.time() != other.time():
        raise UnreadableError(f"{quoted(typed)} has no time. Write it as 2027-03-05 19:30.")
    return moment.isoformat(timespec="seconds")


def read_day(typed: str) -> date:
    return _readings(typed)[0].date()


def read_days(typed: str) -> list[str]:
    """A comma before a year is part of its date."""
    parts = re.split(r"[;\n]|,(?! ?\d{4}(?![\d/.-]))|(?<=\d{4}-\d\d-\d\d) ", typed)
    return sorted({read_day(part.strip()).isoformat() for part in parts if part.strip()})


def _readings(typed: str) -> list[datetime]:
    plain = " ".join(with_plain_dashes(typed).split())
    if _ZONE_NAME.search(plain):
        raise UnreadableError(
            f"Leave the time zone out of {quoted(typed)}, and give the site's local time."
        )
    if (found := _BY_NUMBERS.search(plain)) and found[2] != "/":
        _require_plain_order(typed, int(found[1]), int(found[3]))
    elif found and int(found[1]) > 12:
        raise UnreadableError(
            f"{quoted(typed)} has the day first, and dates with slashes are read month first. "
            "Write every date as 2027-03-05."
        )
    try:
        if len(plain) > 60 or not plain.isascii():
            raise ValueError
        readings = [parser.parse(plain, default=default) for default in _DEFAULTS]
        readings[0].utcoffset()
    except (ValueError, ArithmeticError):
        raise UnreadableError(f"{quoted(typed)} is not a date. Write it as 2027-03-05.") from None
    if readings[0].date() != readings[1].date():
        raise UnreadableError(f"{quoted(typed)} needs a year, a month and a day, as in 2027-03-05.")
    return readings


def _require_plain_order(typed: str, first: int, second: int) -> None:
    if first != second and max(first, second) <= 12:
        raise UnreadableError(
            f"{quoted(typed)} could have the day or the month first. Write it as 2027-03-05."
        )
