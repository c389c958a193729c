"""What the readers share: text, numbers, the checks on a station, and the report."""

import math
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from protection.channels import BROADCAST_CHANNELS
from protection.geodesy import degrees
from protection.stations import Pattern, Station
from registrations.core.errors import RefusalError
from registrations.parsing import text as typed_text

# Wide enough for any real station, and narrow enough to catch a wrong unit or column.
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


class FileError(RefusalError):
    """The file as a whole cannot be trusted."""


class RecordError(ValueError):
    """One record cannot be used. The message is the same for every record with that fault."""


@dataclass
class Skipped:
    count: int = 0
    examples: list[str] = field(default_factory=list)


@dataclass
class Reading:
    """What a reader has to say about a file, besides its records."""

    format: str
    # By reason.
    skipped: dict[str, Skipped] = field(default_factory=lambda: defaultdict(Skipped))
    notes: list[str] = field(default_factory=list)

    @property
    def remarks(self) -> list[str]:
        lines = []
        for reason, skipped in sorted(self.skipped.items(), key=lambda pair: -pair[1].count):
            examples = f" (such as {', '.join(skipped.examples)})" if skipped.examples else ""
            lines.append(f"Skipped {skipped.count:,}: {reason}{examples}.")
        return lines + self.notes

    def skip(self, name: str, reason: object) -> None:
        skipped = self.skipped[str(reason)]
        skipped.count += 1
        if name and name not in skipped.examples and len(skipped.examples) < 3:
            skipped.examples.append(name)


@dataclass
class StationFile(Reading):
    stations: list[Station] = field(default_factory=list)

    @property
    def remarks(self) -> list[str]:
        countries = Counter(station.country for station in self.stations).most_common()
        shares = ", ".join(f"{count:,} {country}" for country, count in countries)
        found = f"{self.format}, with {len(self.stations):,} transmitters: {shares}."
        return [found, *super().remarks] if self.stations else super().remarks


def decode(content: bytes, *, whole: bool = True) -> str:
    try:
        return typed_text.decode(content, whole=whole)
    except typed_text.UnreadableError as error:
        raise FileError(str(error)) from None


def optional_number(text: str, name: str) -> float | None:
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise RecordError(f"{name} is not a number")
    return value


def number(text: str, name: str) -> float:
    if (value := optional_number(text, name)) is None:
        raise RecordError(f"{name} is missing")
    return value


def whole_number(text: str, name: str) -> int:
    if not (value := number(text, name)).is_integer():
        raise RecordError(f"{name} is not a whole number")
    return int(value)


def coordinate(name: str, whole: str, minutes: str, seconds: str, hemisphere: str) -> float:
    if hemisphere not in (("N", "S") if name == "latitude" else ("E", "W")):
        raise RecordError(f"{name} has no hemisphere")
    parts = number(whole, name), number(minutes or "0", name), number(seconds or "0", name)
    return round(degrees(*parts, hemisphere), 7)


def iso_date(text: str) -> str:
    """From the FCC's month-first dates, or ISO 8601. Empty if it is neither."""
    for layout in ("%m/%d/%Y", "%Y-%m-%d", "%m-%d-%Y", "%m/%d/%y"):
        with suppress(ValueError):
            parsed = time.strptime(re.split(r"[T\s]", text)[0], layout)
            return date(*parsed[:3]).isoformat()
    return ""


def pattern_of(points: Iterable[tuple[float, float]], *, azimuths: bool) -> Pattern:
    """Of two values at one angle, the stronger counts."""
    strongest: dict[float, float] = {}
    for angle, relative_field in points:
        key = angle % 360 if azimuths else angle
        strongest[key] = max(strongest.get(key, relative_field), relative_field)
    return tuple(sorted(strongest.items()))


def checked(station: Station) -> Station:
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
    return station


def is_relative_field(pattern: Pattern) -> bool:
    """One that nowhere nears full power is a fragment, and would shrink the contour."""
    fields = [relative_field for _, relative_field in pattern]
    return not fields or (min(fields) >= 0 and 0.7 <= max(fields) <= 1.05)
