"""The 600 MHz service band: seven pairs of 5 MHz blocks (47 CFR 15.707(a)(3), 27.5(l))."""

from collections.abc import Iterable
from typing import NamedTuple

from protection.channels import EVERY_CHANNEL, edges_mhz

BLOCKS = "ABCDEFG"
DOWNLINK_MHZ, UPLINK_MHZ = 617, 663
_BLOCK_MHZ = 5
# 15.712(i)(3)
_ADJACENT_MHZ = 4

# Those that lie wholly in it.
SERVICE_BAND_CHANNELS = tuple(
    channel
    for channel in EVERY_CHANNEL
    for start in (DOWNLINK_MHZ, UPLINK_MHZ)
    if start <= edges_mhz(channel)[0] and edges_mhz(channel)[1] <= start + len(BLOCKS) * _BLOCK_MHZ
)


class Affected(NamedTuple):
    co_channel: tuple[int, ...]
    adjacent: tuple[int, ...]


def affected_by(blocks: Iterable[str], start_mhz: int) -> Affected:
    """By these blocks, in the half of the band that begins there."""
    lowers = [start_mhz + BLOCKS.index(block) * _BLOCK_MHZ for block in blocks]
    apart_mhz = {
        channel: min(
            max(lower - edges_mhz(channel)[1], edges_mhz(channel)[0] - lower - _BLOCK_MHZ)
            for lower in lowers
        )
        for channel in SERVICE_BAND_CHANNELS
    }
    return Affected(
        tuple(channel for channel, mhz in apart_mhz.items() if mhz < 0),
        tuple(channel for channel, mhz in apart_mhz.items() if 0 <= mhz <= _ADJACENT_MHZ),
    )
