"""What an edition asks of one device, in the form that zones and answers use."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from protection.channels import Band, Slot
from protection.reasons import Reason

# Each step is a power in dBm and the distance in km that it must keep, from the lowest up.
Ladder = tuple[tuple[float, float], ...]
# The distance of a power that need keep none.
EXEMPT = -math.inf


class Separation(NamedTuple):
    co_channel_km: float
    adjacent_km: float


class Ladders(NamedTuple):
    co_channel: Ladder
    adjacent: Ladder


class HighPower(NamedTuple):
    """The wider distances above some power."""

    above_dbm: float
    keyhole_circle: Separation
    beyond_land_mobile: Separation


class Terms(NamedTuple):
    """A protection that is None is not part of the edition."""

    tv: Ladders
    # A TV station this near makes its channel other than vacant.
    vacant_km: float
    microphone_km: float
    protects_venues: bool
    # Whether a device's uncertain position widens `vacant_km` too.
    doubt_occupies: bool = False
    high_power: HighPower | None = None
    telemetry: Ladders | None = None
    uplink: Ladders | None = None
    downlink: Ladders | None = None


class Farthest(NamedTuple):
    tv_km: float
    microphone_km: float
    keyhole_circle_km: float
    beyond_land_mobile_km: float = 0
    telemetry_km: float = 0
    wireless_km: float = 0


class Offer(NamedTuple):
    slots: Sequence[Slot]
    # The edition's own, beside those of the zones.
    reasons: Sequence[Reason] = ()
    reserved: tuple[int, ...] = ()
    # None in an edition that has no such areas.
    less_congested: tuple[Band, ...] | None = None


def step_missed(
    ladder: Ladder, gap_km: float, margin_km: float
) -> tuple[float | None, float] | None:
    """If the gap is too small for some step: the power below that, and the distance it needs."""
    allowed = None
    for dbm, km in ladder:
        if gap_km <= km + margin_km:
            return allowed, km + margin_km
        allowed = dbm
    return None
