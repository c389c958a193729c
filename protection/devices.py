"""A device, as far as the rule cares."""

from enum import StrEnum
from typing import NamedTuple

from protection.reasons import Source


class DeviceClass(StrEnum):
    FIXED = "fixed"
    MODE2 = "mode2"


class Device(NamedTuple):
    kind: DeviceClass
    # Above ground. It counts for a fixed device only.
    antenna_m: float = 0.0
    uncertainty_m: float = 0.0
    # The list is for a Mode I device that this one serves.
    for_mode1: bool = False
    # The list is its own, and it talks to Mode I devices.
    serves_mode1: bool = False
    # The directive under which it gets no channels.
    barred_by: Source | None = None
