"""The distances and channels that an edition sets for one device, as zones and answers use them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from protection.channels import Band, Slot
from protection.reasons import Reason

# A ladder is a series of steps, lowest power first. Each step is a power in dBm and the distance
# in km that a device must keep to use that power.
Ladder = tuple[tuple[float, float], ...]
# A step with this distance is allowed everywhere, even inside the protected area.
EXEMPT = -math.inf


class Separation(NamedTuple):
    """The distances to keep on a protected channel and on the channels adjacent to it."""

    co_channel_km: float
    adjacent_km: float


class Ladders(NamedTuple):
    """The ladders for a protected channel and for the channels adjacent to it."""

    co_channel: Ladder
    adjacent: Ladder


class HighPower(NamedTuple):
    """The wider distances that a device must keep to use more than ``above_dbm``."""

    above_dbm: float
    keyhole_circle: Separation
    # These distances are added to the usual ones.
    beyond_land_mobile: Separation


class Terms(NamedTuple):
    """The distances that one device must keep. A field is None where it does not apply."""

    tv: Ladders
    # A channel is not vacant within this distance of the contour of a station that uses it.
    vacant_km: float
    microphone_km: float
    protects_venues: bool
    # If this is true, the margin for a device's uncertain position is added to `vacant_km` too.
    margin_widens_vacant_km: bool = False
    high_power: HighPower | None = None
    telemetry: Ladders | None = None
    uplink: Ladders | None = None
    downlink: Ladders | None = None


class Farthest(NamedTuple):
    """The widest distances that any device must keep, which set how far zones are indexed."""

    tv_km: float
    microphone_km: float
    keyhole_circle_km: float
    beyond_land_mobile_km: float = 0
    telemetry_km: float = 0
    wireless_km: float = 0


class Offer(NamedTuple):
    """The slots that a device could use at best, and what the edition itself says about them."""

    slots: Sequence[Slot]
    # The edition adds these reasons to those of the zones.
    reasons: Sequence[Reason] = ()
    reserved: tuple[int, ...] = ()
    # This is None where the edition has no such areas, or they do not affect the device.
    less_congested: tuple[Band, ...] | None = None


def step_missed(
    ladder: Ladder, gap_km: float, margin_km: float
) -> tuple[float | None, float] | None:
    """Find the lowest step of the ladder for which the device is too near.

    Return the power that is still allowed (None if there is none), and the distance that the missed
    step needs, margin included. Return None if the gap is wide enough for every step.
    """
    allowed = None
    for dbm, km in ladder:
        if gap_km <= km + margin_km:
            return allowed, km + margin_km
        allowed = dbm
    return None
