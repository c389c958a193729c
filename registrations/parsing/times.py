"""Parse dates and times as people write them, and refuse a text with anything left over."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from registrations.parsing.clocks import Hours, read_hours
from registrations.parsing.text import UnreadableError, in_plain_characters, quoted

WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# This matches a weekday's name, whole or shortened. Use it without regard to case.
WEEKDAY_PATTERN = r"(?:mon|tues?|wed(?:s|nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|"
    r"sep(?:t(?:ember)?)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_THROUGH = r"(?:-|to|thru|through|until)"
_AND = r"(?:,? and|[,;&])"
# One month's name may have several days: March 5-7, or March 5, 6 & 12.
_DAYS = rf"(?P<day>{_DAY}(?: ?(?:{_THROUGH}|{_AND}) ?{_DAY}(?![\d:])){{0,30}})"
_DATES = [
    re.compile(rf"(?<![\d.:])(?:{pattern})(?![\d:])", re.ASCII)
    for pattern in (
        rf"(?P<year>\d{{4}})(?P<mark>[-/. ])(?P<month>\d\d?|{_MONTH})(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>2[01]\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        rf"(?P<month>{_MONTH})\.?[ -]?{_DAYS}(?:, ?|[ -])(?P<year>\d{{4}})",
        rf"(?P<month>{_MONTH})\.?[ -](?P<day>{_DAY}),?[ -]'?(?P<year>[2-9]\d)(?! ?[-,&])",
        rf"{_DAYS}(?: of |[ /-]?)(?P<month>{_MONTH})\.?(?:, ?|[ /-]?)(?P<year>\d{{4}}|\d\d)",
    )
]
# In “March 30 - April 2, 2027” and “3/30-4/2/2027”, the first date has the year of the second.
_SHARED_YEAR = [
    (rf"({_MONTH}\.? {_DAY})( ?{_THROUGH} ?{_MONTH}\.? {_DAY},? (\d{{4}}))", r"\1 \3\2"),
    (r"(?<![\d/])(\d\d?/\d\d?)( ?- ?\d\d?/\d\d?/(\d{4}|\d\d))", r"\1/\3 \2"),
]
# C's format has the time before the year: Mar 5 19:30:00 2027.
_TIME_BEFORE_YEAR = re.compile(rf"({_MONTH} \d\d?) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{{4}})$")
_WEEKDAY = re.compile(rf"\(?\b({WEEKDAY_PATTERN})\b\.?\)?,?")
# Each date is replaced by this mark, and then the rest of the text must fit around the marks.
_MARK = "\0"
_SHAPE = re.compile(
    rf"(?P<before>[^\0]*?)(?:,| on)? ?\0(?: ?(?:{_THROUGH}|{_AND})? ?\0)*+"
    r"(?:,? (?:at|from)|,| ?@| -)?(?P<after>[^\0]*)"
)
# This form is always on the 24-hour clock.
_IN_ISO_FORM = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?")
_MAX_LENGTH = 10_000
_LONGEST_RANGE_DAYS = 400
_YEARS = range(1900, 2200)


class When(NamedTuple):
    """What one cell says about the time of an event. Any part may be missing."""

    # Each date, with every day of a range.
    days: tuple[date, ...] = ()
    hours: Hours = Hours()
    # A sentence, if the text names a weekday that is not its date's.
    wrong_weekday: str = ""


@lru_cache(maxsize=4096)
def read_when(typed: str, *, day_first: bool | None = None, has_offset: bool = False) -> When:
    """Parse dates, a time of day or a range of times, and a time zone.

    With ``day_first`` None, dates with slashes have the month first, and other orders that are
    unclear are refused. ``has_offset`` says that an ending such as -07:00 is a UTC offset.
    """
    plain = " ".join(in_plain_characters(typed).replace("\n", ";").lower().split())
    if len(plain) > _MAX_LENGTH or _MARK in plain:
        raise _not_a_date(typed)
    weekdays = [each[:3] for each in _WEEKDAY.findall(plain)]
    plain = _TIME_BEFORE_YEAR.sub(r"\1 \3 \2", _WEEKDAY.sub("", plain).strip(" ,;-"))
    plain, found = _mark_dates(" ".join(plain.split()), typed, day_first)
    if not found:
        if weekdays or re.search(rf"/|\b{_MONTH}", re.sub(r"[a-z]+/[a-z]\w+", "", plain)):
            raise UnreadableError(
                f"{quoted(typed)} needs a year, a month and a day, as in 2027-03-05."
            )
        return When(hours=read_hours(plain, typed, has_offset=has_offset))
    shape = _SHAPE.fullmatch(plain)
    if not shape or (shape["before"] and shape["after"].strip()):
        raise _not_a_date(typed)
    rest = (shape["before"] or shape["after"]).strip()
    hours = read_hours(rest, typed, has_offset=has_offset) if rest else Hours()
    if hours.start and _IN_ISO_FORM.fullmatch(typed):
        hours = hours._replace(start=hours.start._replace(is_open=False))
    days = _with_ranges(plain, found, typed)
    return When(days, hours, _wrong_weekday(weekdays, days))


def read_day(typed: str, *, day_first: bool | None = None) -> date:
    """Return the one date in the text, ignoring any time."""
    days = read_when(typed, day_first=day_first).days
    if len(days) != 1:
        raise _not_a_date(typed)
    return days[0]


def read_days(typed: str, *, day_first: bool | None = None) -> list[str]:
    """Return a list of dates and ranges of dates, sorted and in ISO 8601."""
    days = set[date]()
    for part in filter(None, map(str.strip, re.split(r"[;\n]", typed))):
        found = read_when(part.strip(" ,"), day_first=day_first).days
        if not found:
            raise _not_a_date(part)
        days.update(found)
    return sorted(map(str, days))


def _not_a_date(typed: str) -> UnreadableError:
    return UnreadableError(f"{quoted(typed)} is not a date. Write it as 2027-03-05.")


def _mark_dates(plain: str, typed: str, day_first: bool | None) -> tuple[str, list[list[date]]]:
    """Return the text with a mark in place of each date, and the days that each mark stands for."""
    for pattern, replacement in _SHARED_YEAR:
        plain = re.sub(pattern, replacement, plain)
    matches = [found for pattern in _DATES for found in pattern.finditer(plain)]
    marked = []
    days = []
    position = 0
    for found in sorted(matches, key=lambda each: (each.start(), -each.end())):
        if found.start() >= position:
            marked += [plain[position : found.start()], _MARK]
            days.append(_days_of(found.groupdict(), typed, day_first))
            position = found.end()
    return "".join(marked) + plain[position:], days


def _days_of(parts: dict[str, str], typed: str, day_first: bool | None) -> list[date]:
    if "first" in parts:
        parts = parts | _month_and_day(parts, typed, day_first)
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    month = (
        int(parts["month"]) if parts["month"].isdecimal() else _MONTHS.index(parts["month"][:3]) + 1
    )
    days: list[date] = []
    try:
        for through, number in re.findall(rf"({_THROUGH})? ?(\d+)", parts["day"]):
            day = date(year, month, int(number))
            days += _days_after(days[-1], day, typed) if through else [day]
    except UnreadableError:
        raise
    except ValueError:
        raise _not_a_date(typed) from None
    if year not in _YEARS:
        raise _not_a_date(typed)
    return days


def _month_and_day(parts: dict[str, str], typed: str, day_first: bool | None) -> dict[str, str]:
    first, second = int(parts["first"]), int(parts["second"])
    if day_first is None:
        day_first = first > 12
        if parts["mark"] == "/" and day_first:
            raise UnreadableError(
                f"{quoted(typed)} has the day first, and dates with slashes are read month first. "
                "Write every date as 2027-03-05."
            )
        if parts["mark"] != "/" and first != second and max(first, second) <= 12:
            raise UnreadableError(
                f"{quoted(typed)} could have the day or the month first. Write it as 2027-03-05."
            )
    month, day = (second, first) if day_first else (first, second)
    return {"month": str(month), "day": str(day)}


def _days_after(first: date, last: date, typed: str) -> list[date]:
    count = (last - first).days
    if not 0 <= count <= _LONGEST_RANGE_DAYS:
        raise UnreadableError(
            f"The dates of {quoted(typed)} must be in order, and within about a year."
        )
    return [first + timedelta(days=number) for number in range(1, count + 1)]


def _with_ranges(marked: str, found: list[list[date]], typed: str) -> tuple[date, ...]:
    days = list(found[0])
    for between, following in zip(marked.split(_MARK)[1:], found[1:], strict=False):
        if re.fullmatch(_THROUGH, between.strip()):
            days += _days_after(days[-1], following[0], typed)
        days += following
    return tuple(sorted(set(days)))


def _wrong_weekday(named: list[str], days: tuple[date, ...]) -> str:
    actual = [WEEKDAY_NAMES[day.weekday()] for day in days]
    if set(named) <= {each[:3].lower() for each in actual}:
        return ""
    return f"{days[0]:%B %-d, %Y} is a {actual[0]}, not the day that is named. The date is used."
