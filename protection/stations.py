"""The description of a TV transmitter, with every field of 47 CFR 15.713(h)(1)."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from protection.geodesy import Position

# Lists and people give one transmitter's position up to this far apart.
SAME_SITE_KM = 1.0

# An antenna pattern is pairs of (degrees, relative field), in order of angle.
Pattern = tuple[tuple[float, float], ...]


class Service(StrEnum):
    FULL_POWER = "full_power"
    DTS = "dts"
    CLASS_A = "class_a"
    LOW_POWER = "low_power"
    TRANSLATOR = "translator"


class Modulation(StrEnum):
    DIGITAL = "digital"
    ANALOG = "analog"


@dataclass(frozen=True, kw_only=True)
class Station:
    """One transmitter. A distributed station (DTS) has several, told apart by ``site_number``."""

    call_sign: str
    facility_id: int
    site_number: int = 1
    country: str = "US"
    service: Service = Service.FULL_POWER
    modulation: Modulation = Modulation.DIGITAL
    channel: int
    latitude: float
    longitude: float
    erp_kw: float | None
    # These are the heights of the antenna's radiation centre above sea level, above ground, and
    # above average terrain.
    rcamsl_m: float | None = None
    rcagl_m: float | None = None
    haat_m: float | None = None
    directional: bool = False
    pattern: Pattern = ()
    rotation_deg: float = 0.0
    # The elevation pattern's angles and the tilts are measured downward from the horizontal.
    elevation_pattern: Pattern = ()
    electrical_tilt_deg: float | None = None
    mechanical_tilt_deg: float | None = None
    mechanical_tilt_azimuth_deg: float | None = None
    licensee: str = ""
    community: str = ""

    @property
    def position(self) -> Position:
        return Position(self.latitude, self.longitude)


class Guest(NamedTuple):
    """A station that has no transmitter of its own, and broadcasts on its host's channel."""

    call_sign: str
    facility_id: int
    host_facility_id: int
    channel: int


class Departure(NamedTuple):
    """A transmitter that has left the list, and the channel of the one that took its place."""

    facility_id: int
    call_sign: str
    service: str
    channel: int
    latitude: float
    longitude: float
    # This is None if nothing took its place, although its station may have other transmitters.
    new_channel: int | None = None
    # A transmitter that was listed beside it on this channel may be what has replaced it.
    possible_channel: int | None = None

    @property
    def position(self) -> Position:
        return Position(self.latitude, self.longitude)
