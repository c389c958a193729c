"""The `Edition` class, which declares every figure that a version of the rule must set."""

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
    """The field strength that bounds a protected contour, and the curve that predicts it."""

    dbu: float
    curve: Curve


class KeyholeLimits(NamedTuple):
    """The dimensions of a keyhole, and the paragraph of the rule that sets them."""

    rule: str
    half_angle_deg: float
    arc: Separation
    circle: Separation


class LandMobileArea(NamedTuple):
    """A metropolitan area where land mobile radio uses some TV channels."""

    name: str
    centre: Position
    channels: tuple[int, ...]


class OffshoreArea(NamedTuple):
    """An area where the Offshore Radiotelephone Service uses a channel. It has no southern edge."""

    channel: int
    northern_edge: tuple[Position, ...]


class Observatory(NamedTuple):
    """A radio astronomy site, around which every channel is closed."""

    name: str
    # The outline is one position, or the corners of an area.
    outline: tuple[Position, ...]


class ClosedArea(NamedTuple):
    """An area in which the rule closes one channel."""

    name: str
    rule: str
    service: str
    channel: int
    outline: tuple[Position, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Edition(ABC):
    """One version of the rule: its figures, and three methods for the logic that differs.

    A zone gets the device's distances from `terms` at each look-up, so one index of zones can
    answer under any edition.
    """

    name: str
    title: str
    paws_ruleset: str
    # The edition accepts and protects these kinds of registration.
    kinds: frozenset[str]
    # These are all the channels that a device could use, so an observatory closes them all.
    channels: tuple[int, ...]
    # This maps each feature of a later amendment to the reason why a request for it is refused.
    left_out: Mapping[str, str]

    # An answer covers this many hours.
    schedule_hours: int
    # A device must ask again after this time, or after moving this far.
    recheck_hours: int
    recheck_after_moving_m: float
    # A fixed device that has not asked for channels for this long is removed. None means never.
    silent_months: int | None
    # The rule's separations already allow for this much error in a device's position.
    location_accuracy_m: float
    # This is a fixed antenna's height limit outside less congested areas.
    usual_antenna_m: float
    # No fixed antenna may be higher than this anywhere. `antenna_rule` cites the paragraph.
    max_antenna_m: float
    antenna_rule: str

    contour_levels: Mapping[tuple[Modulation, Band], ContourLevel]
    # These are the widest distances that `terms` returns for any device.
    farthest: Farthest

    microphone_channels: tuple[int, ...]
    venue_notice_days: int
    # A venue needs at least the first number on each channel. The FCC's benchmark goes up to the
    # second.
    microphones_per_channel: tuple[int, int]

    receive_site: KeyholeLimits
    # A receive site farther than this from the contour needs a waiver.
    max_outside_contour_km: float
    # A site should request its waiver within this many days of starting to operate.
    waiver_days: int
    bas_link: KeyholeLimits

    land_mobile_area: Separation
    land_mobile_base: Separation
    # A land mobile area extends this far from its centre.
    land_mobile_area_radius_km: float
    land_mobile_areas: tuple[LandMobileArea, ...]
    offshore_areas: tuple[OffshoreArea, ...]
    observatory_km: float
    observatories: tuple[Observatory, ...]
    closed_areas: tuple[ClosedArea, ...]

    @abstractmethod
    def terms(self, device: Device, ground_haat_m: float) -> Terms:
        """Return the distances that this device must keep from each kind of protected service."""

    @abstractmethod
    def height_reasons(self, device: Device, ground_haat_m: float) -> list[Reason]:
        """Return the reasons, if any, why a fixed device is too high to use any channel."""

    @abstractmethod
    def offer(self, device: Device, reasons: Sequence[Reason]) -> Offer:
        """Return the slots open to this class of device, and the edition's own restrictions.

        ``reasons`` are those of the zones around the device. They decide which channels are
        reserved and which bands are less congested.
        """
