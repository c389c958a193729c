"""Parse dates and times as people write them in a sheet or a text box."""

import re
from datetime import date, datetime
from functools import lru_cache

from registrations.parsing.text import UnreadableError, quoted, with_plain_dashes

_NUMERIC_DATE = re.compile(r"(?<![\d/.-])(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)", re.ASCII)
_ZONE_NAME = re.compile(
    r"\b(?!UTC|GMT)([A-Z]{1,2}[SD]T|[ECMP]T)\b|\b(UTC|GMT) ?[+-]", re.IGNORECASE
)
# dateutil fills in what the text leaves out from a default. If the results with these two
# defaults differ in some part, the text did not give that part.
_DEFAULTS = datetime(2001, 1, 1, 0), datetime(2002, 3, 2, 1)  # noqa: DTZ001


@lru_cache(maxsize=4096)
def read_datetime(typed: str) -> str:
    """Return a date and time in ISO 8601. It has a UTC offset only if the text had one."""
    moment, other = _parse_twice(typed)
    if moment.time() != other.time():
        raise UnreadableError(f"{quoted(typed)} has no time. Write it as 2027-03-05 19:30.")
    return moment.isoformat(timespec="seconds")


def read_day(typed: str) -> date:
    """Return the date in the text, ignoring any time."""
    return _parse_twice(typed)[0].date()


def read_days(typed: str) -> list[str]:
    """Return a list of dates, sorted and in ISO 8601.

    Semicolons, line breaks and commas separate them, except for a comma before a year.
    """
    parts = re.split(r"[;\n]|,(?! ?\d{4}(?![\d/.-]))|(?<=\d{4}-\d\d-\d\d) ", typed)
    return sorted({read_day(part.strip()).isoformat() for part in parts if part.strip()})


def _parse_twice(typed: str) -> list[datetime]:
    """Parse the text once with each of `_DEFAULTS`, and refuse it unless it has a whole date."""
    # dateutil's parser is slow to import, and most commands read no date.
    from dateutil import parser

    plain = " ".join(with_plain_dashes(typed).split())
    if _ZONE_NAME.search(plain):
        raise UnreadableError(
            f"Leave the time zone out of {quoted(typed)}, and give the site's local time."
        )
    found = _NUMERIC_DATE.search(plain)
    if found and found[2] != "/":
        _require_unambiguous_order(typed, int(found[1]), int(found[3]))
    elif found and int(found[1]) > 12:
        raise UnreadableError(
            f"{quoted(typed)} has the day first, and dates with slashes are read month first. "
            "Write every date as 2027-03-05."
        )
    try:
        if len(plain) > 60 or not plain.isascii():
            raise ValueError
        readings = [parser.parse(plain, default=default) for default in _DEFAULTS]
        # This raises ValueError for an offset of a day or more, which dateutil accepts.
        readings[0].utcoffset()
    except (ValueError, ArithmeticError):
        raise UnreadableError(f"{quoted(typed)} is not a date. Write it as 2027-03-05.") from None
    if readings[0].date() != readings[1].date():
        raise UnreadableError(f"{quoted(typed)} needs a year, a month and a day, as in 2027-03-05.")
    return readings


def _require_unambiguous_order(typed: str, first: int, second: int) -> None:
    if first != second and max(first, second) <= 12:
        raise UnreadableError(
            f"{quoted(typed)} could have the day or the month first. Write it as 2027-03-05."
        )
