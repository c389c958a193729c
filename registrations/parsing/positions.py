"""Parse coordinates in decimal degrees or in degrees, minutes and seconds, signed or lettered."""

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
# The FCC's lists and aeronautical charts leave out the separators: 0983012.5W.
_PACKED = re.compile(r"(?<![\d.])(\d{2,3})(\d\d)(\d\d(?:\.\d+)?)(?![\d.])", re.ASCII)
# A GPS receiver leaves out those of degrees and minutes: 09830.208W.
_PACKED_MINUTES = re.compile(r"(?<![\d.])(\d{2,3})([0-5]\d\.\d+)", re.ASCII)
_DOTTED = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d?)\.(\d\d?(?:\.\d+)?)(?![\d.])", re.ASCII)
# In 34d 28m 19s, the s is not south.
_LETTERED = re.compile(r"(\d) ?D ?([\d.]+) ?M(?![A-Z])(?: ?([\d.]+) ?S(?!OUTH|EC))?")
_SECONDS_WITHOUT_MINUTES = re.compile(r"[°º˚] ?[\d.]+ ?([\"″”]|'')(?! ?\d+(\.\d+)? ?[\"″”'])")
_DECIMAL = re.compile(r"-?\d{1,3}\.\d{1,20}([Ee]\+0[0-2])?", re.ASCII)
_MAX_LENGTH = 100


class Axis(StrEnum):
    LATITUDE = "latitude"
    LONGITUDE = "longitude"

    @property
    def limit(self) -> int:
        return 90 if self is Axis.LATITUDE else 180

    @property
    def example(self) -> str:
        return "38.89768 or 38 53 51.6 N" if self is Axis.LATITUDE else "-77.03653 or 77 2 11.5 W"


_AXIS_WORDS = {
    Axis.LATITUDE: re.compile(r"\blat(itude)?\b\.?:?", re.IGNORECASE),
    Axis.LONGITUDE: re.compile(r"\blon(g(itude)?)?\b\.?:?", re.IGNORECASE),
}


def read_coordinate(typed: str | float, axis: Axis) -> float:
    """Return one latitude or longitude in decimal degrees."""
    value = _parse_degrees(typed, axis) if isinstance(typed, str) else typed
    if abs(value) <= axis.limit:
        # Adding 0.0 turns an integer into a float, and -0.0 into 0.0.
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
    """Parse a latitude and then a longitude, or the reverse if their compass letters say so."""
    if _SECONDS_WITHOUT_MINUTES.search(typed[:_MAX_LENGTH]):
        raise UnreadableError(
            f"{quoted(typed)} is not a latitude and a longitude: it has no minutes."
        )
    splits = _possible_splits(_normalise(typed.strip("()[] "))) if len(typed) <= _MAX_LENGTH else []
    if not splits:
        raise UnreadableError(
            f"{quoted(typed)} is not a latitude and a longitude, such as 38.89768, -77.03653."
        )
    if len(splits) > 1:
        raise UnreadableError(
            f"It is unclear where the latitude ends in {quoted(typed)}. "
            "Put a semicolon before the longitude."
        )
    first, second = splits[0]
    if set(first) & set("EW") and set(second) & set("NS"):
        first, second = second, first
    return Position(read_coordinate(first, Axis.LATITUDE), read_coordinate(second, Axis.LONGITUDE))


def unpacked(typed: str) -> str:
    """Put spaces into a number that is known to be degrees, minutes and seconds, such as 342819."""
    found = _PACKED.fullmatch(typed.lstrip("-"))
    if not found or int(found[2]) >= 60 or float(found[3]) >= 60:
        return typed
    return "-" * typed.startswith("-") + " ".join(found.groups())


def roughness_m(position: Position) -> float:
    """Return the possible error in metres, if both coordinates look rounded, or else 0.

    Only rounding that is too coarse for the rule's 50 m counts: to a degree, a minute, or one to
    three decimal places.
    """
    for steps in (1, 10, 60, 100, 1000):
        if all(abs(each * steps - round(each * steps)) < 1e-6 * steps for each in position):
            return 111_000 / steps / 2
    return 0


def _normalise(typed: str) -> str:
    """Return the text in upper case, with compass words as letters and unit marks as spaces."""
    text = _LETTERED.sub(r"\1 \2 \3 ", with_plain_dashes(typed).upper())
    text = _DOTTED.sub(r"\1 \2 \3", _COMPASS.sub(lambda word: word[0][0], text))
    return " ".join(_UNITS.sub(" ", text).split())


def _match_coordinate(plain: str) -> re.Match[str] | None:
    """Match one coordinate, or return None. Only its last figure may have a fraction."""
    # Without a letter, these digits could as well be decimal degrees that have lost their point.
    if re.fullmatch(r"[NSEW] ?[\d.]+|[\d.]+ ?[NSEW]", plain):
        plain = _PACKED_MINUTES.sub(r"\1 \2", _PACKED.sub(r"\1 \2 \3", plain))
    found = _COORDINATE.fullmatch(plain)
    if not found or (found["before"] and found["after"]):
        return None
    figures = list(filter(None, found.group("degrees", "minutes", "seconds")))
    return found if all(map(str.isdecimal, figures[:-1])) else None


def _possible_splits(plain: str) -> list[tuple[str, str]]:
    """Return the ways to split the text into two coordinates.

    Separators are tried from the clearest to the least clear, and the first that works is used.
    """
    for separator in (r" ?[;/] ?", r" ?, ", r" ?,", r"(?<=[NSEW])(?=\d)| "):
        splits = []
        same_notation = []
        for at in re.finditer(separator, plain):
            halves = (plain[: at.start()], plain[at.end() :])
            first, second = map(_match_coordinate, halves)
            if first and second:
                splits.append(halves)
                if _notation(first) == _notation(second):
                    same_notation.append(halves)
        if splits:
            # Both halves are nearly always written in the same way.
            return same_notation or splits
    return []


def _notation(found: re.Match[str]) -> list[bool]:
    """Return which of its optional parts a coordinate has."""
    return [bool(part) for part in found.group("before", "minutes", "seconds", "after")]


def _parse_degrees(typed: str, axis: Axis) -> float:
    if _DECIMAL.fullmatch(typed):
        return float(typed)
    # This is how a spreadsheet's accounting format writes a negative number.
    if axis is Axis.LONGITUDE and re.fullmatch(r"\(\d{1,3}\.\d{1,20}\)", typed, re.ASCII):
        return -float(typed[1:-1])
    plain = _normalise(_AXIS_WORDS[axis].sub("", typed[:_MAX_LENGTH]))
    found = _match_coordinate(plain)
    if not found or len(typed) > _MAX_LENGTH or _SECONDS_WITHOUT_MINUTES.search(typed):
        raise UnreadableError(_explain_unreadable(typed, axis))
    degrees, minutes, seconds = (
        float((part or "0").replace(",", "."))
        for part in found.group("degrees", "minutes", "seconds")
    )
    letter = found["before"] or found["after"] or ""
    negative = found["sign"] == "-"
    if minutes >= 60 or seconds > 60:
        raise UnreadableError(f"The minutes and seconds of {quoted(typed)} must be under 60.")
    allowed_letters = "NS" if axis is Axis.LATITUDE else "EW"
    if letter and letter not in allowed_letters:
        raise UnreadableError(
            f"{quoted(typed)} is not a {axis}, by its letter. "
            "Are the latitude and longitude swapped?"
        )
    if negative and letter in ("N", "E"):
        raise UnreadableError(f"{quoted(typed)} has both a minus sign and {letter}. Leave one out.")
    if found["minutes"]:
        degrees = round(degrees + minutes / 60 + seconds / 3600, 6)
    return -degrees if negative or letter in ("S", "W") else degrees


def _explain_unreadable(typed: str, axis: Axis) -> str:
    """Return the message for text that is not a coordinate, with the likeliest cause."""
    plain = _normalise(typed[:_MAX_LENGTH])
    if re.fullmatch(r"-?(\d{4,}([.,]\d+)?|\d{1,3}([., ]\d{3}){2,})", plain):
        return (
            f"{quoted(typed)} has lost its decimal point or its spaces. Write it as {axis.example}."
        )
    if len(re.findall(r"\d\.\d", plain)) == 2 and _possible_splits(plain):
        return f"{quoted(typed)} is a whole position. Give only its {axis} here."
    return f"{quoted(typed)} is not a {axis}. Write it as {axis.example}."
