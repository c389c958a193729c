"""The shape of an edition: every figure that the rule sets, each with its paragraph."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from protection.channels import Band
from protection.curves import Curve
from protection.geodesy import Position
from protection.stations import Modulation


class DeviceClass(StrEnum):
    FIXED = "fixed"
    MODE2 = "mode2"


class Separation(NamedTuple):
    co_channel_km: float
    adjacent_km: float


class ContourLevel(NamedTuple):
    dbu: float
    curve: Curve


class DeviceLimits(NamedTuple):
    channels: tuple[int, ...]
    max_eirp_dbm: float
    # What it may use nearer than the adjacent separation from a TV contour; None is nothing.
    adjacent_eirp_dbm: float | None
    microphone_km: float


class KeyholeLimits(NamedTuple):
    rule: str
    half_angle_deg: float
    arc: Separation
    circle: Separation


class LandMobileArea(NamedTuple):
    name: str
    centre: Position
    channels: tuple[int, ...]


class OffshoreArea(NamedTuple):
    channel: int
    northern_edge: tuple[Position, ...]


class Observatory(NamedTuple):
    name: str
    # One position, or the corners of an area.
    outline: tuple[Position, ...]


@dataclass(frozen=True, kw_only=True)
class Edition:
    name: str
    title: str
    paws_ruleset: str
    devices: Mapping[DeviceClass, DeviceLimits]
    schedule_hours: int
    recheck_hours: int
    recheck_after_moving_m: float
    location_accuracy_m: float
    max_antenna_m: float
    max_ground_haat_m: float
    contour_levels: Mapping[tuple[Modulation, Band], ContourLevel]
    # (lowest antenna height in metres, separation), highest first.
    tv_separations: tuple[tuple[float, Separation], ...]
    # Where the two reserved channels are sought, outward from channel 37.
    reserved_below: range
    reserved_above: range
    microphone_channels: tuple[int, ...]
    venue_notice_days: int
    # The least that a venue must have on each channel, and the most that the benchmark expects.
    microphones_per_channel: tuple[int, int]
    receive_site: KeyholeLimits
    max_outside_contour_km: float
    waiver_days: int
    bas_link: KeyholeLimits
    land_mobile_area: Separation
    land_mobile_base: Separation
    # A base station farther than this from every area is outside them.
    land_mobile_area_radius_km: float
    land_mobile_areas: tuple[LandMobileArea, ...]
    offshore_areas: tuple[OffshoreArea, ...]
    observatory_km: float
    observatories: tuple[Observatory, ...]

    def tv_separation(self, antenna_m: float) -> Separation:
        return next(row for lowest_m, row in self.tv_separations if antenna_m >= lowest_m)
