"""The television channel plan (47 CFR 73.603)."""

from collections.abc import Iterable
from enum import StrEnum
from functools import cache
from typing import NamedTuple

WIDTH_MHZ = 6
RADIO_ASTRONOMY_CHANNEL = 37
# Stations above 51 stay in the plan: one on 52 is adjacent to a channel that devices use.
BROADCAST_CHANNELS = range(2, 70)
# Devices use only channels 2 to 51. Of those, 37 carries no television.
EVERY_CHANNEL = tuple(range(2, 52))
TV_CHANNELS = tuple(channel for channel in EVERY_CHANNEL if channel != RADIO_ASTRONOMY_CHANNEL)
# A link on channel 52 restricts devices on 51.
LINK_CHANNELS = (*TV_CHANNELS, 52)

# Channels lie in four contiguous runs. Each pair is a run's first channel and that channel's lower
# edge in MHz. The highest run comes first.
_RUNS = ((14, 470), (7, 174), (5, 76), (2, 54))


class Band(StrEnum):
    LOW_VHF = "low_vhf"
    HIGH_VHF = "high_vhf"
    UHF = "uhf"


class Slot(NamedTuple):
    """A 6 MHz range that a device may be offered, with its power limit before any restriction."""

    # The duplex gap is not a TV channel, so its number is None.
    channel: int | None
    lower_mhz: int
    upper_mhz: int
    # A restriction on any of these TV channels applies to the slot.
    overlaps: tuple[int, ...]
    max_eirp_dbm: float


def slots_of(channels: Iterable[int], max_eirp_dbm: float) -> tuple[Slot, ...]:
    """Return a slot with this power limit for each of the channels."""
    return tuple(Slot(each, *edges_mhz(each), (each,), max_eirp_dbm) for each in channels)


def band_of(channel: int) -> Band:
    if channel <= 6:
        return Band.LOW_VHF
    return Band.HIGH_VHF if channel <= 13 else Band.UHF


def edges_mhz(channel: int) -> tuple[int, int]:
    """Return the channel's lower and upper frequencies."""
    if channel not in BROADCAST_CHANNELS:
        raise ValueError(f"There is no TV channel {channel}.")
    first, first_mhz = next(run for run in _RUNS if channel >= run[0])
    lower_mhz = first_mhz + (channel - first) * WIDTH_MHZ
    return lower_mhz, lower_mhz + WIDTH_MHZ


def channels_between(
    lower_mhz: float, upper_mhz: float, *, among: Iterable[int] = TV_CHANNELS
) -> list[int]:
    """Return the channels that a range of frequencies overlaps.

    A single frequency on the edge between two channels belongs to the upper one.
    """
    channels = []
    for channel in among:
        bottom_mhz, top_mhz = edges_mhz(channel)
        overlaps = lower_mhz < top_mhz and upper_mhz > bottom_mhz
        if overlaps or lower_mhz == bottom_mhz:
            channels.append(channel)
    return channels


@cache
def adjacent_to(*channels: int) -> tuple[int, ...]:
    """Return the other channels that are next to any of these in frequency.

    Channels 4 and 5, 6 and 7, and 13 and 14 are not adjacent: other services lie between them.
    """
    edges = {edge for channel in channels for edge in edges_mhz(channel)}
    return tuple(
        other
        for other in BROADCAST_CHANNELS
        if other not in channels and edges.intersection(edges_mhz(other))
    )
