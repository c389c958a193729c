"""What a device asks, and the ways in which it can be refused."""

from enum import StrEnum
from typing import NamedTuple

from protection.geodesy import Position
from registrations.core.errors import RefusalError
from registrations.core.fields import Record
from registrations.equipment.models import DeviceType


class DeviceDescription(NamedTuple):
    """What a device says that it is. Some requests may omit the serial number and the type."""

    fcc_id: str
    serial_number: str = ""
    type: DeviceType | None = None


class DeviceLocation(NamedTuple):
    position: Position
    uncertainty_m: float = 0


class StatedAntenna(NamedTuple):
    height_m: float | None
    is_above_sea_level: bool = False
    uncertainty_m: float = 0


class DeviceRequest(NamedTuple):
    """The parts of a request for channels, or of a report of use, that hold at every location."""

    device: DeviceDescription
    antenna: StatedAntenna | None = None
    # The master is the fixed or Mode II device that relays the request.
    master: DeviceDescription | None = None
    master_location: DeviceLocation | None = None
    serves_mode1: bool = False
    # These are the ``owner`` and ``contact`` fields of a registration, or the fault in those that
    # were sent. The fault is raised only if the device has to be registered.
    owner: Record | Exception | None = None

    @property
    def is_for_mode1(self) -> bool:
        return self.device.type is DeviceType.MODE_1


class RequestPart(StrEnum):
    """A part of a request that only some devices have to send."""

    LOCATION = "location"
    MASTER = "master device"
    MASTER_LOCATION = "master device's location"
    ANTENNA_HEIGHT = "antenna height"


class IncompleteRequestError(RefusalError):
    def __init__(self, *missing: RequestPart) -> None:
        super().__init__(f"The request lacks: {', '.join(missing)}.")
        self.missing = missing


class AntennaBelowGroundError(RefusalError):
    def __init__(self, depth_m: float) -> None:
        super().__init__(f"The antenna is {depth_m:.1f} m below the ground.")
        self.depth_m = depth_m


class NotRegisteredError(RefusalError):
    """A fixed device has no active registration at the place from which it asks."""


class NotCoveredError(RefusalError):
    """The request relies on a part of the rule that this database does not implement."""


def effective_location(request: DeviceRequest, location: DeviceLocation | None) -> DeviceLocation:
    """Return the location that decides the channels: for a Mode I device, its master's."""
    if not request.is_for_mode1:
        if location is None:
            raise IncompleteRequestError(RequestPart.LOCATION)
        return location
    if request.master and request.master_location:
        return request.master_location
    missing = []
    if request.master is None:
        missing.append(RequestPart.MASTER)
    if request.master_location is None:
        missing.append(RequestPart.MASTER_LOCATION)
    raise IncompleteRequestError(*missing)
