"""The shape of an edition: every figure that the rule sets, each with its paragraph."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from protection.channels import Band
from protection.curves import Curve
from protection.devices import Device
from protection.editions.terms import Farthest, Offer, Separation, Terms
from protection.geodesy import Position
from protection.reasons import Reason
from protection.stations import Modulation


class ContourLevel(NamedTuple):
    dbu: float
    curve: Curve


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


class ClosedArea(NamedTuple):
    name: str
    rule: str
    service: str
    channel: int
    outline: tuple[Position, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Edition(ABC):
    """Figures, and three strategies. Zones know no edition, so one index answers under any."""

    name: str
    title: str
    paws_ruleset: str
    # The kinds of registration that it takes in and protects.
    kinds: frozenset[str]
    # All that a device could use, so all that an observatory closes.
    channels: tuple[int, ...]
    # What is asked for, and belongs to some other text: by name, the reason to refuse it.
    left_out: Mapping[str, str]

    schedule_hours: int
    recheck_hours: int
    recheck_after_moving_m: float
    # After which a fixed device that has not asked for channels is removed.
    silent_months: int | None
    location_accuracy_m: float
    usual_antenna_m: float
    # Anywhere, and the paragraph that says so.
    max_antenna_m: float
    antenna_rule: str

    contour_levels: Mapping[tuple[Modulation, Band], ContourLevel]
    # The most that `terms` can ask of any device.
    farthest: Farthest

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
    closed_areas: tuple[ClosedArea, ...]

    @abstractmethod
    def terms(self, device: Device, ground_haat_m: float) -> Terms:
        """The distances that this device keeps."""

    @abstractmethod
    def height_reasons(self, device: Device, ground_haat_m: float) -> list[Reason]:
        """Why a fixed device is too high for every channel, if it is."""

    @abstractmethod
    def offer(self, device: Device, reasons: Sequence[Reason]) -> Offer:
        """What it may have at best, given all that is protected around it."""
