"""The 600 MHz service band: seven pairs of 5 MHz blocks (47 CFR 15.707(a)(3), 27.5(l))."""

from collections.abc import Iterable
from typing import NamedTuple

from protection.channels import EVERY_CHANNEL, edges_mhz

BLOCKS = "ABCDEFG"
# The two halves of the band begin at these frequencies.
DOWNLINK_MHZ = 617
UPLINK_MHZ = 663
_BLOCK_MHZ = 5
_HALF_BAND_MHZ = len(BLOCKS) * _BLOCK_MHZ
# A channel is adjacent to a block up to this far from it (15.712(i)(3)).
_ADJACENT_MHZ = 4

# These TV channels lie wholly in one half of the band.
SERVICE_BAND_CHANNELS = tuple(
    channel
    for channel in EVERY_CHANNEL
    for start in (DOWNLINK_MHZ, UPLINK_MHZ)
    if start <= edges_mhz(channel)[0] and edges_mhz(channel)[1] <= start + _HALF_BAND_MHZ
)


class AffectedChannels(NamedTuple):
    """The TV channels that overlap a protected range of frequencies, and those adjacent to it."""

    co_channel: tuple[int, ...]
    adjacent: tuple[int, ...]


def affected_by(blocks: Iterable[str], start_mhz: int) -> AffectedChannels:
    """Return the channels that the blocks affect, in the half of the band at ``start_mhz``."""
    lower_edges = [start_mhz + BLOCKS.index(block) * _BLOCK_MHZ for block in blocks]
    co_channel = []
    adjacent = []
    for channel in SERVICE_BAND_CHANNELS:
        apart_mhz = min(_apart_mhz(channel, lower_mhz) for lower_mhz in lower_edges)
        if apart_mhz < 0:
            co_channel.append(channel)
        elif apart_mhz <= _ADJACENT_MHZ:
            adjacent.append(channel)
    return AffectedChannels(tuple(co_channel), tuple(adjacent))


def blocks_between(lower_mhz: float, upper_mhz: float) -> set[str]:
    """Return the blocks that a range of frequencies overlaps, in either half of the band."""
    return {
        block
        for start_mhz in (DOWNLINK_MHZ, UPLINK_MHZ)
        for index, block in enumerate(BLOCKS)
        if lower_mhz < start_mhz + (index + 1) * _BLOCK_MHZ
        and upper_mhz > start_mhz + index * _BLOCK_MHZ
    }


def _apart_mhz(channel: int, block_lower_mhz: int) -> int:
    """Return the space between a channel and a block, which is negative if they overlap."""
    lower_mhz, upper_mhz = edges_mhz(channel)
    block_upper_mhz = block_lower_mhz + _BLOCK_MHZ
    return max(block_lower_mhz - upper_mhz, lower_mhz - block_upper_mhz)
