"""The readers' shared parts: errors, parsers of single values, and checks on a station."""

import math
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from protection.channels import BROADCAST_CHANNELS
from protection.geodesy import degrees
from protection.stations import Guest, Pattern, Station
from registrations.core.errors import RefusalError
from registrations.parsing import text as text_parsing

# Each range admits any real station, and is narrow enough to catch a wrong unit or column.
_RANGES = {
    "facility_id": (0, 10**12),
    "site_number": (0, 10**4),
    "channel": (BROADCAST_CHANNELS[0], BROADCAST_CHANNELS[-1]),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "erp_kw": (0, 10_000),
    "rcamsl_m": (-500, 9000),
    "rcagl_m": (0, 9000),
    "haat_m": (-5000, 9000),
    "rotation_deg": (-360, 360),
}
_HEIGHTS = ("rcamsl_m", "rcagl_m", "haat_m")
_MAX_EXAMPLES = 3
_MAX_UNKNOWN_NAMED = 500
# A filed pattern has a value every ten degrees. With a wider gap, rows of it have been lost.
_WIDEST_GAP_DEG = 45


class FileError(RefusalError):
    """The file as a whole cannot be trusted."""


class RecordError(ValueError):
    """One record cannot be used. Skipped records are counted by this error's message."""


class UnknownServiceError(RecordError):
    """A record may be a station that needs protection, so the operator is told its name."""

    def __init__(self, code: str) -> None:
        super().__init__(f"service code {code or 'blank'} is not known")


@dataclass
class RecordTally:
    """The number of records that were skipped or repaired for one reason, and some names."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, name: str, *, most_names: int = _MAX_EXAMPLES) -> None:
        self.count += 1
        if name and name not in self.examples and len(self.examples) < most_names:
            self.examples.append(name)

    def describe(self, verb: str, reason: str) -> str:
        examples = f" (such as {', '.join(self.examples)})" if self.examples else ""
        return f"{verb} {self.count:,}: {reason}{examples}."


@dataclass
class ParsedFile:
    """The base of each reader's result: what was skipped or repaired, and other notes."""

    format: str
    # The keys are the reasons.
    skipped: dict[str, RecordTally] = field(default_factory=lambda: defaultdict(RecordTally))
    repaired: dict[str, RecordTally] = field(default_factory=lambda: defaultdict(RecordTally))
    notes: list[str] = field(default_factory=list)

    @property
    def remarks(self) -> list[str]:
        """Return the lines that a run shows, with the commonest reasons first."""
        lines = []
        for verb, tallies in (("Skipped", self.skipped), ("Repaired", self.repaired)):
            for reason, tally in sorted(tallies.items(), key=lambda pair: -pair[1].count):
                lines.append(tally.describe(verb, reason))
        return lines + self.notes

    def skip(self, name: str, reason: object) -> None:
        is_unknown = isinstance(reason, UnknownServiceError)
        most_names = _MAX_UNKNOWN_NAMED if is_unknown else _MAX_EXAMPLES
        self.skipped[str(reason)].add(name, most_names=most_names)

    def note_repair(self, name: str, repair: str) -> None:
        self.repaired[repair].add(name)


@dataclass
class StationFile(ParsedFile):
    stations: list[Station] = field(default_factory=list)
    guests: list[Guest] = field(default_factory=list)

    @property
    def remarks(self) -> list[str]:
        countries = Counter(station.country for station in self.stations).most_common()
        shares = ", ".join(f"{count:,} {country}" for country, count in countries)
        summary = f"{self.format}, with {len(self.stations):,} transmitters: {shares}."
        return [summary, *super().remarks] if self.stations else super().remarks


def decode(content: bytes, *, whole: bool = True) -> str:
    """Detect the encoding and return the text. Pass `whole=False` for only a file's beginning."""
    try:
        return text_parsing.decode(content, whole=whole)
    except text_parsing.UnreadableError as error:
        raise FileError(str(error)) from None


def parse_optional_number(text: str, name: str) -> float | None:
    """Return a finite number, or None for empty text. `name` is used in the error's message."""
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    # float() also accepts "nan", "inf" and "1_000".
    if not math.isfinite(value) or "_" in text:
        raise RecordError(f"{name} is not a number")
    return value


def parse_number(text: str, name: str) -> float:
    value = parse_optional_number(text, name)
    if value is None:
        raise RecordError(f"{name} is missing")
    return value


def parse_whole_number(text: str, name: str) -> int:
    value = parse_number(text, name)
    if not value.is_integer():
        raise RecordError(f"{name} is not a whole number")
    return int(value)


def parse_coordinate(name: str, whole: str, minutes: str, seconds: str, hemisphere: str) -> float:
    """Return signed decimal degrees. `name` is "latitude" or "longitude".

    An empty hemisphere is north or west, where nearly all of the United States lies.
    """
    usual, other = ("N", "S") if name == "latitude" else ("W", "E")
    hemisphere = hemisphere.upper() or usual
    if hemisphere not in (usual, other):
        raise RecordError(f"{name} has an unknown hemisphere")
    value = degrees(
        parse_number(whole, name),
        parse_number(minutes or "0", name),
        parse_number(seconds or "0", name),
        hemisphere,
    )
    return round(value, 7)


def power_kw(filed: float | None) -> float | None:
    """Return a filed power in kilowatts. A negative figure is in dBk, as older filings gave it."""
    if filed is not None and filed < 0:
        return round(10 ** (filed / 10), 6)
    return filed


def parse_date(text: str) -> str:
    """Return a month-first or ISO 8601 date as YYYY-MM-DD, or "" if the text is neither."""
    for layout in ("%m/%d/%Y", "%Y-%m-%d", "%m-%d-%Y", "%m/%d/%y"):
        with suppress(ValueError):
            parsed = time.strptime(re.split(r"[T\s]", text)[0], layout)
            return date(*parsed[:3]).isoformat()
    return ""


def build_pattern(points: Iterable[tuple[float, float]], *, azimuths: bool) -> Pattern:
    """Return (angle, relative field) points in order. Of two at one angle, keep the stronger."""
    strongest: dict[float, float] = {}
    for angle, relative_field in points:
        key = angle % 360 if azimuths else angle
        strongest[key] = max(strongest.get(key, relative_field), relative_field)
    return tuple(sorted(strongest.items()))


def validate_station(station: Station) -> Station:
    """Return the station, with None for each height of 0, which means that none was filed.

    Raise `RecordError` if any of its values is implausible.
    """
    if not 0 < len(station.call_sign) <= 30 or not station.call_sign.isprintable():
        raise RecordError("call_sign is missing or unreadable")
    if not re.fullmatch("[A-Z]{2}", station.country):
        raise RecordError("country is not a two-letter code such as US, CA or MX")
    if "\0" in station.licensee + station.community:
        raise RecordError("a name holds a null character")
    for name, (lowest, highest) in _RANGES.items():
        value = getattr(station, name)
        if value is not None and not lowest <= value <= highest:
            raise RecordError(f"{name} is outside {lowest:,} to {highest:,}")
    if station.position == (0, 0):
        raise RecordError("the position is 0, 0")
    if not all(map(is_relative_field, (station.pattern, station.elevation_pattern))):
        raise RecordError("a pattern's relative fields must be from 0 to 1, and peak near 1")
    unknown: dict[str, Any] = {name: None for name in _HEIGHTS if getattr(station, name) == 0}
    return replace(station, **unknown) if unknown else station


def is_whole_pattern(pattern: Pattern) -> bool:
    """Return whether a pattern of azimuths goes all the way round, and has usable values."""
    azimuths = [azimuth for azimuth, _ in pattern]
    following = [*azimuths[1:], azimuths[0] + 360]
    gaps = (end - start for start, end in zip(azimuths, following, strict=True))
    return max(gaps) <= _WIDEST_GAP_DEG and is_relative_field(pattern)


def is_relative_field(pattern: Pattern) -> bool:
    """Return whether a pattern is empty, or has values from 0 to about 1 with a peak near 1.

    A pattern with a low peak is only a fragment, and would make the contour too small.
    """
    fields = [relative_field for _, relative_field in pattern]
    return not fields or (min(fields) >= 0 and 0.7 <= max(fields) <= 1.05)
