"""The rules for which devices get a list of channels, and on what terms.

They come from 47 CFR 15.711(b)(3) and 15.713(e). PAWS translates each request into the types
below and calls `DeviceAccess`. A routine request is decided from memory, without a query.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from django.utils import timezone

from protection.answers import Answer
from protection.devices import Device, DeviceClass
from protection.directives import barred_device_reason
from protection.editions import Edition
from protection.engine import Engine
from protection.errors import MissingDataError
from protection.geodesy import Position, distance_km
from protection.jurisdiction import in_united_states, require_united_states
from protection.reasons import Source
from registrations.core.errors import ForbiddenError, RefusalError
from registrations.core.fields import Record
from registrations.equipment.models import DeviceType
from registrations.equipment.selectors import UncertifiedError
from registrations.filings.kinds.fixed_devices import identity_of
from registrations.filings.services import owner as owner_services
from registrations.filings.validation.duplicates import device_taken_error
from registrations.organisations.models import User
from registrations.runtime.credentials import Credentials
from registrations.runtime.devices import DeviceIndex, RegisteredDevice
from registrations.runtime.engine import current_runtime
from registrations.usage.services import mark_device_heard

_TEN_WATTS_DBM = 40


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


# Returns the ``owner`` and ``contact`` fields of a registration. It is called only when the device
# has to be registered, so a fault in those details does not stop a device that is registered.
OwnerReader = Callable[[], Record]


class DeviceRequest(NamedTuple):
    """The parts of a request for channels, or of a report of use, that hold at every location."""

    device: DeviceDescription
    antenna: StatedAntenna | None = None
    # The master is the fixed or Mode II device that relays the request.
    master: DeviceDescription | None = None
    master_location: DeviceLocation | None = None
    serves_mode1: bool = False
    read_owner: OwnerReader | None = None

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


def require_covered_class(device_class: str, edition: Edition) -> None:
    """Raise NotCoveredError if the edition has this class of device, but we do not serve it."""
    if reason := edition.left_out.get(device_class.lower()):
        raise NotCoveredError(reason)


@dataclass(frozen=True)
class DeviceAccess:
    """Decides the requests that devices make with one user's API key."""

    user: User
    engine: Engine
    device_index: DeviceIndex
    credentials: Credentials

    def require_certified(self, device: DeviceDescription) -> None:
        self.credentials.require_certified(device.fcc_id, device.type)

    def require_servable(self, device: DeviceDescription, position: Position) -> None:
        """Raise unless the device is certified and is in the United States."""
        self.require_certified(device)
        require_united_states(position)

    def reason_to_reject(self, device: DeviceDescription) -> str | None:
        """Return why a master must not serve this device, or None if it may."""
        if directive := self._directive_barring(device):
            return barred_device_reason(directive).detail
        try:
            self.require_certified(device)
        except UncertifiedError as error:
            return str(error)
        return None

    def register(
        self,
        device: DeviceDescription,
        position: Position,
        antenna: StatedAntenna | None,
        read_owner: OwnerReader,
    ) -> None:
        """Register a fixed device. A portable one needs no registration, and is only checked."""
        self.require_servable(device, position)
        if device.type is not DeviceType.FIXED:
            return
        owner = read_owner()
        height_m = self._height_above_ground_m(antenna, position)
        if height_m is None:
            raise IncompleteRequestError(RequestPart.ANTENNA_HEIGHT)
        fields = {
            "kind": "fixed_device",
            "location": position._asdict(),
            "fcc_id": device.fcc_id,
            "serial_number": device.serial_number,
            "height_m": height_m,
            **owner,
        }
        owner_services.register(fields, by=self.user, receipt=False)

    def look_up(
        self, request: DeviceRequest, location: DeviceLocation | None, now: datetime
    ) -> Answer:
        """Return the device's channels. A Mode I device gets those at its master's location."""
        registrations = self._admit(request, location)
        return self._look_up_admitted(request, registrations, location, now)

    def look_up_batch(
        self, request: DeviceRequest, locations: Sequence[DeviceLocation], now: datetime
    ) -> dict[int, Answer]:
        """Return the channels at several locations, by the index of each location.

        Locations outside the United States are left out. If all are outside, they are treated as
        `look_up` would treat them.
        """
        given = dict(enumerate(locations))
        inside = {index: each for index, each in given.items() if in_united_states(each.position)}
        wanted = inside or given
        registrations = self._admit(request, wanted[min(wanted)])
        return {
            index: self._look_up_admitted(request, registrations, location, now)
            for index, location in wanted.items()
        }

    def check_use_report(
        self, request: DeviceRequest, location: DeviceLocation | None, powers_dbm: Iterable[float]
    ) -> None:
        """Check a device's report of the power that it uses. The rule does not have us keep it."""
        registrations = self._admit(request, location)
        self._engine_device(request, registrations, _effective_location(request, location))
        reason = self.engine.edition.left_out.get("over 10 W")
        if reason and any(dbm > _TEN_WATTS_DBM for dbm in powers_dbm):
            raise NotCoveredError(reason)

    def _admit(
        self, request: DeviceRequest, location: DeviceLocation | None
    ) -> list[RegisteredDevice]:
        """Raise unless the request may be answered.

        Return the active registrations of the device, or of a Mode I device's master. The list is
        empty if that device is portable.
        """
        self.require_certified(request.device)
        if request.master:
            self.require_certified(request.master)
            if request.master.type is DeviceType.MODE_1:
                raise ForbiddenError("A Mode I device cannot serve another.")
        position = _effective_location(request, location).position
        require_united_states(position)

        device = request.master if request.is_for_mode1 else request.device
        assert device
        if device.type is not DeviceType.FIXED:
            return []
        if request.read_owner is None or request.is_for_mode1:
            return self._active_registrations(device, self.device_index)
        # A device may send its owner with every request. It is registered again only if it has
        # really moved, so that jitter in its position does not make new versions of its record.
        try:
            registrations = self._active_registrations(device, self.device_index)
            self._registered_height_m(registrations, position)
        except NotRegisteredError:
            self.register(device, position, request.antenna, request.read_owner)
            return self._active_registrations(device, current_runtime().devices)
        return registrations

    def _active_registrations(
        self, device: DeviceDescription, index: DeviceIndex
    ) -> list[RegisteredDevice]:
        """Return a fixed device's active registrations, and note that it has asked today.

        A registration at a peer counts only if the device has none here.
        """
        everywhere = index.of(identity_of(device.fcc_id, device.serial_number))
        local = [each for each in everywhere if not each.is_copy]
        for registration in local:
            if registration.organisation_id != self.user.organisation_id:
                raise device_taken_error(registration.id)
        registrations = local or everywhere
        if not registrations:
            raise NotRegisteredError(
                "A fixed device must register before it asks for channels (47 CFR 15.713(f))."
            )
        active = [each for each in registrations if each.active]
        if not active:
            raise NotRegisteredError(
                f"Its registration {registrations[0].id} is held for the administrator's review."
            )
        today = timezone.now().date()
        for registration in active:
            if registration.heard != today:
                registration.heard = today
                mark_device_heard(registration.id)
        return active

    def _look_up_admitted(
        self,
        request: DeviceRequest,
        registrations: list[RegisteredDevice],
        location: DeviceLocation | None,
        now: datetime,
    ) -> Answer:
        location = _effective_location(request, location)
        device = self._engine_device(request, registrations, location)
        return self.engine.look_up(location.position, device, now)

    def _engine_device(
        self,
        request: DeviceRequest,
        registrations: list[RegisteredDevice],
        location: DeviceLocation,
    ) -> Device:
        """Describe the device to the engine. Raise if a fixed one is not at its registered site."""
        device_class = DeviceClass.MODE2
        antenna_m = 0.0
        if registrations:
            device_class = DeviceClass.FIXED
            # The higher of the stated and the registered height counts.
            antenna_m = max(
                self._stated_height_m(request, location.position),
                self._registered_height_m(registrations, location.position),
            )
        directive = self._directive_barring(request.device)
        if request.master and not directive:
            directive = self._directive_barring(request.master)
        return Device(
            device_class,
            antenna_m,
            location.uncertainty_m,
            for_mode1=request.is_for_mode1,
            serves_mode1=request.serves_mode1,
            barred_by=directive,
        )

    def _stated_height_m(self, request: DeviceRequest, position: Position) -> float:
        """Return the height that a request states for a fixed antenna, with its uncertainty."""
        # The antenna in a Mode I device's request is its own, and not its master's.
        if request.antenna is None or request.is_for_mode1:
            return 0.0
        height_m = self._height_above_ground_m(request.antenna, position) or 0
        # Uncertainty widens the separations, but does not put the antenna over the height limit.
        highest_m = min(height_m + request.antenna.uncertainty_m, self.engine.edition.max_antenna_m)
        return max(height_m, highest_m)

    def _registered_height_m(
        self, registrations: list[RegisteredDevice], position: Position
    ) -> float:
        """Return the height in the nearest registration. Raise if the device has moved from it."""
        moved_m, height_m = min(
            (1000 * distance_km(position, each.position), each.height_m) for each in registrations
        )
        if moved_m > self.engine.edition.location_accuracy_m:
            raise NotRegisteredError(
                f"This is {moved_m:,.0f} m from the device's registered position. "
                "Register it again where it now stands."
            )
        return height_m

    def _height_above_ground_m(
        self, antenna: StatedAntenna | None, position: Position
    ) -> float | None:
        if antenna is None or antenna.height_m is None:
            return None
        ground_m = self.engine.terrain.elevation_m(position) if antenna.is_above_sea_level else 0
        if ground_m is None:
            raise MissingDataError("No terrain is loaded for this place. Give the height as AGL.")
        if antenna.height_m < ground_m:
            raise AntennaBelowGroundError(ground_m - antenna.height_m)
        return float(antenna.height_m - ground_m)

    def _directive_barring(self, device: DeviceDescription) -> Source | None:
        return self.engine.barred_devices.directive_for(device.fcc_id, device.serial_number)


def _effective_location(request: DeviceRequest, location: DeviceLocation | None) -> DeviceLocation:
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
