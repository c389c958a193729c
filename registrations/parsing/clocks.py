"""Parse a time of day, a range of times, and a length of time."""

import re
from datetime import timedelta
from typing import NamedTuple

from registrations.parsing.text import UnreadableError, quoted
from registrations.parsing.time_zones import read_zone_name

NOON = timedelta(hours=12)
DAY = timedelta(hours=24)

_HALF = r"[ap]\.? ?m\b\.?|[ap]\b\.?"
_DIGITS = r"\d{6}|\d{3,4}|\d\d?(?:[:.h]\d\d(?::\d\d(?:\.\d+)?)?)?"
_CLOCK = rf"(?:12(?::00)? ?)?(?:noon|midnight)|(?:{_DIGITS})(?: ?(?:{_HALF}|h(?:ou)?r?s?\b))?"
_CLOCK_PARTS = re.compile(
    r"(\d\d??)(?:[:.h]?(\d\d)(?::?(\d\d)(?:\.\d+)?)?)?(?![\d:.]\d|\d) ?([ap])?"
)
_HOURS = re.compile(
    rf"(?P<iso>t)?(?P<start>{_CLOCK})(?: ?(?:-|to|until|till?|thru) ?(?P<end>{_CLOCK}))?"
    r" ?(?P<rest>.*)"
)
_OFFSET = re.compile(r"(?P<clock>.*?\d(?: ?[ap]m)?)(?P<gap> ?)(?P<offset>[+-]\d\d(?::?[0-5]\d)?)")
# No time zone is more than this many hours behind UTC, or ahead of it.
_FARTHEST_WEST = -12
_FARTHEST_EAST = 14
_ALL_DAY = re.compile(r"all[ -]?day|24 ?(h|hrs?|hours)")
_LENGTH = re.compile(
    r"(?:(?P<days>\d{1,3}) ?(?:d|days?))?,? ?(?:(?P<hours>\d{1,3}(?:\.\d+)?) ?(?:h|hrs?|hours?))?"
    r",? ?(?:(?P<minutes>\d{1,4}) ?(?:m|mins?|minutes?))?\.?"
)


class Clock(NamedTuple):
    """A time of day, from 0:00 to 24:00."""

    since_midnight: timedelta
    # Whether it is written with AM or PM, or as noon or midnight.
    has_half: bool = False
    # Whether it could be AM or PM, as “7:30” could, and “07:30” could not.
    is_open: bool = False


class Hours(NamedTuple):
    """A time of day, or a range of them. Any part may be missing."""

    start: Clock | None = None
    end: Clock | None = None
    # A result of `read_zone_name`, or an offset from UTC.
    zone: str | timedelta | None = None


def read_hours(plain: str, typed: str, *, has_offset: bool = False) -> Hours:
    """Parse the part of ``typed`` that is not a date. ``plain`` is that part, in lower case."""
    if _ALL_DAY.fullmatch(plain):
        return Hours(Clock(timedelta()), Clock(DAY))
    plain, offset = _without_offset(plain, has_offset=has_offset)
    found = _HOURS.fullmatch(plain)
    if not found or found["rest"][:1].isdecimal():
        raise UnreadableError(
            f"{quoted(typed)} is not a date or a time. Write it as 2027-03-05 19:30."
        )
    zone: str | timedelta | None = offset
    if found["rest"]:
        try:
            # A bare number here would be a second time, not a zone.
            zone = read_zone_name(found["rest"] if re.match(r"\(?[a-z]", found["rest"]) else "?")
        except UnreadableError:
            raise UnreadableError(
                f"{quoted(found['rest'].strip(' ,'))} is left over in {quoted(typed)}. "
                "Give one time, such as 19:30, or one range, such as 19:30-22:00."
            ) from None
    start = _read_clock(found["start"], typed)
    if found["iso"] or offset is not None:
        start = start._replace(is_open=False)
    return Hours(start, _read_clock(found["end"], typed) if found["end"] else None, zone)


def _without_offset(plain: str, *, has_offset: bool) -> tuple[str, timedelta | None]:
    """Take a UTC offset off a time. The -22:00 of “19:00-22:00” is the end of a range instead."""
    found = _OFFSET.fullmatch(plain)
    if not found:
        return plain, None
    clock, gap, offset = found.groups()
    hours = int(offset[:3])
    is_by_program = clock.startswith("t") or clock.count(":") == 2
    is_set_apart = offset.startswith("+") or (bool(gap) and offset.startswith("-0"))
    is_packed = ":" in clock and len(offset) == len("-0700")
    is_offset = has_offset or is_by_program or is_set_apart or is_packed
    if not is_offset or not _FARTHEST_WEST <= hours <= _FARTHEST_EAST:
        return plain, None
    minutes = int(offset[0] + offset[-2:]) if len(offset) > 3 else 0
    return clock, timedelta(hours=hours, minutes=minutes)


def _read_clock(text: str, typed: str) -> Clock:
    if text.endswith(("noon", "midnight")):
        return Clock(NOON if text.endswith("noon") else DAY, has_half=True)
    found = _CLOCK_PARTS.match(text)
    assert found
    hours, minutes, seconds = (int(each or 0) for each in found.groups()[:3])
    half = found[4]
    # Some people write 19:30 PM.
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half == "p")
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if max(minutes, seconds) > 59 or time > DAY or (half == "a" and time >= NOON):
        raise UnreadableError(
            f"{quoted(typed)} is not a time of day. Write it as 19:30 or 7:30 PM."
        )
    is_24_hour = text.startswith("0") or "h" in text or bool(re.fullmatch(r"\d{4,}", text))
    return Clock(time, has_half=bool(half), is_open=not (half or is_24_hour) and hours <= 12)


def read_length(typed: str, unit: str = "") -> timedelta:
    """Parse a length of time, such as “2:30” or “3 hours”. ``unit`` is that of a bare number."""
    plain = " ".join(typed.lower().split())
    if re.fullmatch(r"[\d.]+", plain):
        plain += unit
    plain = re.sub(r"^(\d{1,3})[:h]([0-5]\d)(:00)?$", r"\1h \2m", plain)
    found = _LENGTH.fullmatch(plain)
    parts = {name: float(each) for name, each in found.groupdict().items() if each} if found else {}
    if not any(parts.values()):
        raise UnreadableError(f"{quoted(typed)} is not a length of time, such as 3 hours or 2:30.")
    return timedelta(**parts)
