"""What a sheet says about all its values: the datum, the unit of height, the time zone and so on.

A heading, a title or a footnote may state a convention, and the sender may choose one.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from registrations.parsing.text import UnreadableError, in_plain_characters, quoted
from registrations.parsing.time_zones import LOCAL, ZONE_NAMES, ZONE_PATTERN, read_zone_name

# The value of a convention that a text mentions without settling it.
UNCLEAR = "unclear"


class Convention(NamedTuple):
    label: str
    # The words for each value. The first value applies if nothing says otherwise.
    values: dict[str, str]
    # A sentence that states a value's words. `stated_in` must understand it.
    sentence: str
    # This matches the names of the columns that it applies to.
    columns: str

    @property
    def default(self) -> str:
        return next(iter(self.values))

    def statement(self, value: str) -> str:
        return self.sentence.format(self.values.get(value, value))

    def applies_to(self, column: str) -> bool:
        return bool(re.fullmatch(self.columns, column))


_POSITIONS = r".*(latitude|longitude|position).*|points|areas|perimeter"
_TIMES = r"(start|end)(_time)?|date"
CONVENTIONS = {
    "datum": Convention(
        "Positions are in",
        {"nad83": "NAD 83 or GPS", "nad27": "NAD 27"},
        "Positions are in {}.",
        _POSITIONS,
    ),
    "longitudes": Convention(
        "Longitudes with no sign or letter are",
        {"east": "east", "west": "west"},
        "Longitudes are {}.",
        r".*longitude",
    ),
    "height_unit": Convention(
        "Heights with no unit are in",
        {"m": "meters", "ft": "feet"},
        "Heights are in {}.",
        "height_m",
    ),
    "time_zone": Convention(
        "Times are in",
        {LOCAL: "local time", **{name: name for name in ZONE_NAMES}},
        "Time zone: {}.",
        _TIMES,
    ),
    "date_order": Convention(
        "Dates such as 3/5/2027 are",
        {"month_first": "month first", "day_first": "day first"},
        "Dates are {}.",
        rf"{_TIMES}|last_day|dates_left_out|(waiver_)?commenced",
    ),
}

_NAD27 = (
    r"\bn\.?a\.?d\.?[ _'-]{0,2}(?:19)?27\b|north[ _]american[ _](?:datum )?(?:of )?1927|"
    r"\b1927 datum|epsg:? ?4267\b"
)
_NAD83 = (
    r"\bnad[ _-]?(?:19)?83(?: ?\(\d{4}\))?|\bwgs[ _-]?(?:19)?84\b|epsg:? ?4(?:269|326)\b|"
    r"north american datum (?:of )?1983"
)
# A unit counts after words about heights, or alone, but not after a number.
_BEFORE_UNIT = (
    r"(?:\b(?:heights?|agl|units?|measure\w*|dimensions?|antennas?)\b[^.;]{0,40}?|\bin |\(|^)"
    r"(?<!\d)(?<!\d )\b"
)
# In a title or a footnote, each of these patterns states the value that it is listed under.
_STATEMENTS = {
    "datum": {"nad83": _NAD83, "nad27": _NAD27},
    "longitudes": {"west": r"\blongitudes?\b[^.;]{0,25}\bwest\b|\bwest longitudes?\b"},
    "height_unit": {
        "m": rf"{_BEFORE_UNIT}(?:meters|metres)\b|(?:\bin |\()m\b",
        # Ft Sumner is a place.
        "ft": rf"{_BEFORE_UNIT}(?:feet\b|ft\b(?!(?-i:(?<=Ft)\.? [A-Z][a-z])))|"
        r"\b(?:imperial|english|customary) (?:units|measure)|\bunits?\W+(?:imperial|us customary)",
    },
    "date_order": {
        "month_first": r"\bmm?\W?dd?\W?yy(?:yy)?\b|\bmonth first\b|\bmonth\Wday\Wyear\b",
        "day_first": r"\bdd?\W?mm?\W?yy(?:yy)?\b|\bday first\b|\bday\Wmonth\Wyear\b",
    },
}
# A text with one of these words may mean that the positions are no longer in NAD 27.
_DOUBT = re.compile(
    r"\b(not|no|never|from|formerly|was|were|except|unless|some|convert\w*)\b", re.I
)
# Such a text may give the unit of something other than the antennas' heights.
_OTHER_LENGTH = re.compile(
    r"^(?!.*\b(heights?|agl)\b).*\b(cable|coax|length|elevation|altitude|distance|accura)", re.I
)
_ZONE = rf"(?:{ZONE_PATTERN}|local)"
_ZONE_OR_OFFSET = rf"{_ZONE}(?: ?[+-]\d[\d:]*)?|[a-z]+/[a-z_]+"
_LINKING_WORDS = r"(?: (?:are|is|shown|listed|given|all|in|below|zone))*"
_ZONE_STATEMENTS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"\btime ?zone(?: is| ?[:=-]) ?([^.,;]+)",
        # “Times in Mountain View” names no zone.
        rf"\btimes?{_LINKING_WORDS} ?[:=-]? ?\b({_ZONE_OR_OFFSET})\b(?! (?-i:[A-Z][a-z]))",
        rf"\b(?:times?|schedule|hours)\b[^.;]*\(({_ZONE_OR_OFFSET})\)",
        rf"\b({_ZONE})(?: standard| daylight)? time",
        # After a clock time, as in “Printed at 14:00 UTC”, a zone is that time's alone.
        r"(?<!\d )(?<![ap]m )\b(?-i:([ECMP][SD]T|ET|PT|UTC|GMT))\b(?!\.? ?[\w+-])",
        r"\ball times (?:are )?(?:in )?([a-z]+(?: [a-z]+)?(?<!standard)(?<!daylight)) time\b",
        r"(?<!')\b([a-z]+) time ?zone\b(?= ?$|[.,;)])",
    )
]
_ZONE_IN_HEADING = re.compile(
    rf"(?:\bin )?\b((?:utc|gmt) ?[+-]\d[\d:]*|{_ZONE}|america/\w+)\b(?: standard| daylight)?", re.I
)


def stated_in(text: str) -> dict[str, str]:
    """Return the conventions that a title, a footnote or a heading states."""
    plain = " ".join(in_plain_characters(text[:2000]).split())
    stated = {}
    for name, patterns in _STATEMENTS.items():
        found = [value for value, each in patterns.items() if re.search(each, plain, re.I)]
        if found:
            stated[name] = found[0] if len(found) == 1 else UNCLEAR
    if stated.get("datum") == "nad27" and _DOUBT.search(plain):
        stated["datum"] = UNCLEAR
    if stated.get("height_unit") == "ft" and _OTHER_LENGTH.search(plain):
        stated["height_unit"] = UNCLEAR
    zones = {
        _zone_or_unclear(name) for pattern in _ZONE_STATEMENTS for name in pattern.findall(plain)
    }
    if zones - {""}:
        stated["time_zone"] = zones.pop() if len(zones) == 1 else UNCLEAR
    return stated


def _zone_or_unclear(name: str) -> str:
    """Return a zone's name, or "" for words such as “start/end” that name no zone."""
    with suppress(UnreadableError):
        return read_zone_name(name)
    return "" if "/" in name else UNCLEAR


def stated_in_heading(heading: str) -> dict[str, str]:
    """Return the conventions that a heading states. It needs fewer words to do so than a title."""
    plain = in_plain_characters(heading[:200]).replace("_", " ")
    stated = stated_in(plain)
    if zone := _ZONE_IN_HEADING.search(plain):
        stated["time_zone"] = _zone_or_unclear(zone[1].replace(" ", "_")) or UNCLEAR
    if re.search(r"(?i)\b(w|west)\b(?<![e]/w)(?!/e)", plain):
        stated["longitudes"] = "west"
    if re.search(r"(?i)\b(feet|foot|ft)\b|['′’]\W*$", plain):
        stated["height_unit"] = "ft"
    elif re.search(r"(?i)\b(m|meters?|metres?)\b", plain):
        stated["height_unit"] = "m"
    return stated


def without_conventions(heading: str) -> str:
    """Return a heading without the words that state a datum or an order of dates."""
    patterns = (_NAD27, _NAD83, *_STATEMENTS["date_order"].values())
    return re.sub("|".join(patterns), " ", heading, flags=re.IGNORECASE)


def without_zone(heading: str) -> str:
    return _ZONE_IN_HEADING.sub(" ", heading)


def read_datum(typed: str) -> str:
    """Parse a cell of a column that gives each row's datum."""
    if re.fullmatch(rf"(?i)({_NAD27})( conus)?|(19)?27|4267", typed):
        return "nad27"
    if re.fullmatch(rf"(?i)(({_NAD83})[ /]*)+|(19)?8[34]|4269|4326|gps|google.*", typed):
        return "nad83"
    raise UnreadableError(
        f"{quoted(typed)} is not a datum that is read. Use NAD 83, WGS 84 or NAD 27."
    )


def is_readable(reader: Callable[[str], object], text: str) -> bool:
    with suppress(UnreadableError):
        reader(text)
        return True
    return False
