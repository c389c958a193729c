"""The facts about a device that decide which channels it may use."""

from enum import StrEnum
from typing import NamedTuple

from protection.reasons import Source


class DeviceClass(StrEnum):
    """A class of device that asks the database directly: fixed, or Mode II personal/portable."""

    FIXED = "fixed"
    MODE2 = "mode2"


class Device(NamedTuple):
    kind: DeviceClass
    # The antenna's height above ground matters only for a fixed device.
    antenna_m: float = 0.0
    uncertainty_m: float = 0.0
    # This is true when the device asks on behalf of a Mode I device that it serves.
    for_mode1: bool = False
    # This is true when the device asks for itself, and communicates with Mode I devices.
    serves_mode1: bool = False
    # If a directive bars the device, it gets no channels.
    barred_by: Source | None = None
