"""The television channel plan (47 CFR 73.603)."""

from collections.abc import Iterable
from enum import StrEnum
from functools import cache
from typing import NamedTuple

WIDTH_MHZ = 6
RADIO_ASTRONOMY_CHANNEL = 37
# Stations above 51 stay in the plan: one on 52 is adjacent to a channel that devices use.
BROADCAST_CHANNELS = range(2, 70)
EVERY_CHANNEL = tuple(range(2, 52))
TV_CHANNELS = tuple(channel for channel in EVERY_CHANNEL if channel != RADIO_ASTRONOMY_CHANNEL)

# Each run of contiguous channels, highest first: its first channel and that channel's lower edge.
_RUNS = ((14, 470), (7, 174), (5, 76), (2, 54))


class Band(StrEnum):
    LOW_VHF = "low_vhf"
    HIGH_VHF = "high_vhf"
    UHF = "uhf"


class Slot(NamedTuple):
    """Six megahertz that a device may be offered."""

    # None for one that is not a TV channel.
    channel: int | None
    lower_mhz: int
    upper_mhz: int
    # What is protected on any of these TV channels is protected from it.
    overlaps: tuple[int, ...]
    max_eirp_dbm: float


def slots_of(channels: Iterable[int], max_eirp_dbm: float) -> tuple[Slot, ...]:
    return tuple(Slot(each, *edges_mhz(each), (each,), max_eirp_dbm) for each in channels)


def band_of(channel: int) -> Band:
    if channel <= 6:
        return Band.LOW_VHF
    return Band.HIGH_VHF if channel <= 13 else Band.UHF


def edges_mhz(channel: int) -> tuple[int, int]:
    if channel not in BROADCAST_CHANNELS:
        raise ValueError(f"There is no TV channel {channel}.")
    first, first_mhz = next(run for run in _RUNS if channel >= run[0])
    lower_mhz = first_mhz + (channel - first) * WIDTH_MHZ
    return lower_mhz, lower_mhz + WIDTH_MHZ


def channels_between(lower_mhz: float, upper_mhz: float) -> list[int]:
    """The TV channels that a band overlaps. One frequency on an edge is in the channel above."""
    return [
        channel
        for channel in TV_CHANNELS
        if lower_mhz < (edges := edges_mhz(channel))[1]
        and (upper_mhz > edges[0] or lower_mhz == edges[0])
    ]


@cache
def adjacent_to(*channels: int) -> tuple[int, ...]:
    """Neighbours in frequency, so not 4 and 5, 6 and 7, or 13 and 14."""
    edges = {edge for channel in channels for edge in edges_mhz(channel)}
    return tuple(
        other
        for other in BROADCAST_CHANNELS
        if other not in channels and edges.intersection(edges_mhz(other))
    )
