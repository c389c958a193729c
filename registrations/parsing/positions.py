"""Decimal degrees, or degrees, minutes and seconds, with a sign or a letter."""

import re
from enum import StrEnum

from protection.geodesy import Position
from registrations.parsing.text import UnreadableError, quoted, with_plain_dashes

_NUMBER = r"\d{1,3}(?:[.,]\d{0,20})?"
_UNITS = re.compile(r"DEG(REES?)?|MIN(UTES?)?|SEC(ONDS?)?|[°º˚*:'\"′″’‘”“´`]|(?<=\d)D(?![A-Z])")
_COMPASS = re.compile(r"NORTH|SOUTH|EAST|WEST")
_COORDINATE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[+-])? ?(?P<degrees>{_NUMBER})"
    rf"(?:[ -]+(?P<minutes>{_NUMBER})(?:[ -]+(?P<seconds>{_NUMBER}))?)?[ -]?(?P<after>[NSEW])?",
    re.ASCII,
)
# As the FCC's lists and aeronautical charts have it: 0983012.5W.
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:\.\d+)?) ?([NSEW])", re.ASCII)
_PLAIN = re.compile(r"-?\d{1,3}\.\d{1,20}([Ee]\+0[0-2])?", re.ASCII)
_LONGEST = 100


class Axis(StrEnum):
    LATITUDE = "latitude"
    LONGITUDE = "longitude"

    @property
    def limit(self) -> int:
        return 90 if self is Axis.LATITUDE else 180

    @property
    def example(self) -> str:
        return "38.89768 or 38 53 51.6 N" if self is Axis.LATITUDE else "-77.03653 or 77 2 11.5 W"


def read_coordinate(typed: str | float, axis: Axis) -> float:
    value = _degrees(typed, axis) if isinstance(typed, str) else typed
    if abs(value) <= axis.limit:
        return value + 0.0
    if abs(value) <= Axis.LONGITUDE.limit:
        raise UnreadableError(
            f"A latitude is at most 90, so {value:g} looks like the longitude. "
            "Are the latitude and longitude swapped?"
        )
    raise UnreadableError(
        f"A {axis} is from -{axis.limit} to {axis.limit}, such as {axis.example}."
    )


def read_position(typed: str) -> Position:
    """A latitude and then a longitude, unless their letters say otherwise."""
    readings = _pairs(_plain(typed.strip("()[] "))) if len(typed) <= _LONGEST else []
    if not readings:
        raise UnreadableError(
            f"{quoted(typed)} is not a latitude and a longitude, such as 38.89768, -77.03653."
        )
    if len(readings) > 1:
        raise UnreadableError(
            f"It is unclear where the latitude ends in {quoted(typed)}. "
            "Put a semicolon before the longitude."
        )
    first, second = readings[0]
    if set(first) & set("EW") and set(second) & set("NS"):
        first, second = second, first
    return Position(read_coordinate(first, Axis.LATITUDE), read_coordinate(second, Axis.LONGITUDE))


def roughness_m(position: Position) -> float:
    """How far off it may be, if both figures look rounded to less than the rule's 50 m."""
    for steps in (1, 10, 60, 100, 1000):
        if all(abs(each * steps - round(each * steps)) < 1e-6 * steps for each in position):
            return 111_000 / steps / 2
    return 0


def _plain(typed: str) -> str:
    text = _COMPASS.sub(lambda word: word[0][0], with_plain_dashes(typed).upper())
    return " ".join(_UNITS.sub(" ", text).split())


def _parts(plain: str) -> re.Match[str] | None:
    if packed := _PACKED.fullmatch(plain):
        plain = " ".join(packed.groups())
    found = _COORDINATE.fullmatch(plain)
    if not found or (found["before"] and found["after"]):
        return None
    figures = list(filter(None, found.group("degrees", "minutes", "seconds")))
    return found if all(map(str.isdecimal, figures[:-1])) else None


def _pairs(plain: str) -> list[tuple[str, str]]:
    """The ways to cut it into two coordinates, at the strongest separator that gives any."""
    for separator in (r" ?[;/] ?", r" ?, ", r" ?,", r"(?<=[NSEW])(?=\d)| "):
        cuts = [(plain[: at.start()], plain[at.end() :]) for at in re.finditer(separator, plain)]
        parsed = [
            (cut, one, two) for cut in cuts if (one := _parts(cut[0])) and (two := _parts(cut[1]))
        ]
        if parsed:
            # Both halves are nearly always written in the same way.
            alike = [cut for cut, one, two in parsed if _style(one) == _style(two)]
            return alike or [cut for cut, _, _ in parsed]
    return []


def _style(found: re.Match[str]) -> list[bool]:
    return [bool(part) for part in found.group("before", "minutes", "seconds", "after")]


def _degrees(typed: str, axis: Axis) -> float:
    if _PLAIN.fullmatch(typed):
        return float(typed)
    found = _parts(_plain(typed)) if len(typed) <= _LONGEST else None
    if not found:
        raise UnreadableError(_why_not(typed, axis))
    degrees, minutes, seconds = (
        float((part or "0").replace(",", "."))
        for part in found.group("degrees", "minutes", "seconds")
    )
    letter, negative = found["before"] or found["after"] or "", found["sign"] == "-"
    if minutes >= 60 or seconds > 60:
        raise UnreadableError(f"The minutes and seconds of {quoted(typed)} must be under 60.")
    if letter not in ("NS" if axis is Axis.LATITUDE else "EW"):
        raise UnreadableError(
            f"{quoted(typed)} is not a {axis}, by its letter. "
            "Are the latitude and longitude swapped?"
        )
    if negative and letter in ("N", "E"):
        raise UnreadableError(f"{quoted(typed)} has both a minus sign and {letter}. Leave one out.")
    if found["minutes"]:
        degrees = round(degrees + minutes / 60 + seconds / 3600, 6)
    return -degrees if negative or letter in ("S", "W") else degrees


def _why_not(typed: str, axis: Axis) -> str:
    plain = _plain(typed[:_LONGEST])
    if re.fullmatch(r"-?(\d{4,}([.,]\d+)?|\d{1,3}([., ]\d{3}){2,})", plain):
        return (
            f"{quoted(typed)} has lost its decimal point or its spaces. Write it as {axis.example}."
        )
    if len(re.findall(r"\d\.\d", plain)) == 2 and _pairs(plain):
        return f"{quoted(typed)} is a whole position. Give only its {axis} here."
    return f"{quoted(typed)} is not a {axis}. Write it as {axis.example}."
