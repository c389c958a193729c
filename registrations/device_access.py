"""The rules for which devices get a list of channels, and on what terms.

They come from 47 CFR 15.711(b)(3) and 15.713(e). PAWS translates each request into the types of
`device_requests` and calls `DeviceAccess`. A routine request is decided from memory, without a
query. A request changes a device's record only after every one of its answers has been made.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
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
from registrations.core.errors import ForbiddenError, InvalidError
from registrations.core.fields import Record
from registrations.device_requests import (
    AntennaBelowGroundError,
    DeviceDescription,
    DeviceLocation,
    DeviceRequest,
    IncompleteRequestError,
    NotCoveredError,
    NotRegisteredError,
    RequestPart,
    StatedAntenna,
    effective_location,
)
from registrations.equipment.models import DeviceType
from registrations.equipment.selectors import UncertifiedError
from registrations.filings.kinds.fixed_devices import identity_of
from registrations.filings.screening.devices import device_taken_error
from registrations.filings.services import owner as owner_services
from registrations.organisations.models import User
from registrations.runtime.credentials import Credentials
from registrations.runtime.devices import DeviceIndex, RegisteredDevice, report_hash
from registrations.runtime.engine import current_runtime
from registrations.usage import heights
from registrations.usage.services import mark_device_heard

_TEN_WATTS_DBM = 40
# A stated height that differs from the registered one by less than this does not amend the record.
_SAME_HEIGHT_M = 0.5


class _Admission(NamedTuple):
    """The result of checking that a request may be answered."""

    # These are the active registrations of the device, or of a Mode I device's master. The list is
    # empty if that device is portable.
    registrations: list[RegisteredDevice]
    # If the device is new or has moved, these are the fields with which to register it. The list
    # then has the registration that it will get.
    to_register: Record | None = None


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

    def register(self, request: DeviceRequest, position: Position) -> None:
        """Register a fixed device. A portable one needs no registration, and is only checked."""
        self.require_servable(request.device, position)
        if request.device.type is DeviceType.FIXED:
            self._save(self._registration_fields(request, position))
            identity = identity_of(request.device.fcc_id, request.device.serial_number)
            for registration in current_runtime().devices.of(identity):
                if not registration.is_copy:
                    self._note_height(request, registration, position)

    def look_up(
        self, request: DeviceRequest, location: DeviceLocation | None, now: datetime
    ) -> Answer:
        """Return the device's channels. A Mode I device gets those at its master's location."""
        (answer,) = self._look_up_all(request, [location], now)
        return answer

    def look_up_batch(
        self, request: DeviceRequest, locations: Sequence[DeviceLocation], now: datetime
    ) -> dict[int, Answer]:
        """Return the channels at several locations, by the index of each location.

        Locations outside the United States are left out. If all are outside, they are treated as
        `look_up` would treat them. A Mode I device gets one answer, for its master's place.
        """
        given = dict(enumerate(locations))
        inside = [index for index, each in given.items() if in_united_states(each.position)]
        wanted = inside or [0]
        if request.is_for_mode1:
            wanted = wanted[:1]
        answers = self._look_up_all(request, [given[index] for index in wanted], now)
        return dict(zip(wanted, answers, strict=True))

    def check_use_report(
        self, request: DeviceRequest, location: DeviceLocation | None, powers_dbm: Iterable[float]
    ) -> None:
        """Check a device's report of the power that it uses. The rule does not have us keep it."""
        admission = self._admit(request, location)
        place = effective_location(request, location)
        self._engine_device(request, admission.registrations, place)
        reason = self.engine.edition.left_out.get("over 10 W")
        if reason and any(dbm > _TEN_WATTS_DBM for dbm in powers_dbm):
            raise NotCoveredError(reason)
        self._record_report(request, admission, place.position)

    def _look_up_all(
        self, request: DeviceRequest, locations: Sequence[DeviceLocation | None], now: datetime
    ) -> list[Answer]:
        admission = self._admit(request, locations[0])
        answers = []
        for location in locations:
            place = effective_location(request, location)
            device = self._engine_device(request, admission.registrations, place)
            answer = self.engine.look_up(place.position, device, now)
            if self.engine.coverage.in_service and (gaps := answer.withholding_gaps):
                codes = ", ".join(gap.code for gap in gaps)
                details = " ".join(gap.detail for gap in gaps)
                raise MissingDataError(f"The answer has gaps: {codes}. {details}", gaps)
            answers.append(answer)
        self._record_report(request, admission, answers[0].position)
        return answers

    def _admit(self, request: DeviceRequest, location: DeviceLocation | None) -> _Admission:
        """Raise unless the request may be answered. This changes no record."""
        self.require_certified(request.device)
        if request.master:
            self.require_certified(request.master)
            if request.master.type is DeviceType.MODE_1:
                raise ForbiddenError("A Mode I device cannot serve another.")
        position = effective_location(request, location).position
        require_united_states(position)
        if request.is_for_mode1 and location:
            require_united_states(location.position)

        device = request.master if request.is_for_mode1 else request.device
        assert device
        if device.type is not DeviceType.FIXED:
            return _Admission([])
        if request.owner is None or request.is_for_mode1:
            return _Admission(self._active_registrations(device, self.device_index))
        # A device may send its owner with every request. It is registered at a new position only if
        # it has really moved, so that jitter does not make new versions of its record.
        try:
            registrations = self._active_registrations(device, self.device_index)
            self._registration_at(registrations, position)
        except NotRegisteredError:
            fields = self._registration_fields(request, position)
            expected = RegisteredDevice.expected(position, fields["height_m"])
            return _Admission([expected], to_register=fields)
        return _Admission(registrations)

    def _record_report(
        self, request: DeviceRequest, admission: _Admission, position: Position
    ) -> None:
        """Store whatever an answered request says that is new about a fixed device."""
        if not admission.registrations or request.is_for_mode1:
            return
        if admission.to_register:
            self._save(admission.to_register)
            # This raises if the new registration is held for review.
            (registration, *_) = self._active_registrations(
                request.device, current_runtime().devices
            )
        else:
            registration = self._registration_at(admission.registrations, position)
            self._amend(request, registration)
        self._note_height(request, registration, position)

    def _note_height(
        self, request: DeviceRequest, registration: RegisteredDevice, position: Position
    ) -> None:
        stated_m = self._stated_height_m(request, position)
        if stated_m > registration.greatest_known_m:
            heights.note(registration, stated_m)

    def _amend(self, request: DeviceRequest, registration: RegisteredDevice) -> None:
        """Amend the record if the request has an owner, and that or the height is new.

        Details that cannot be registered leave the record as it is, and do not stop the device.
        """
        if not isinstance(request.owner, dict) or registration.is_copy:
            return
        height_m = None
        with suppress(AntennaBelowGroundError):
            height_m = self._height_above_ground_m(request.antenna, registration.position)
        if height_m is None or height_m > self.engine.edition.max_antenna_m:
            height_m = registration.height_m
        if abs(height_m - registration.height_m) < _SAME_HEIGHT_M:
            height_m = registration.height_m
        report = report_hash(request.owner, height_m)
        if report != registration.last_report:
            with suppress(InvalidError):
                self._save(
                    _fixed_device_fields(
                        request.device, registration.position, height_m, request.owner
                    )
                )
            registration.last_report = report

    def _registration_fields(self, request: DeviceRequest, position: Position) -> Record:
        if isinstance(request.owner, Exception):
            raise request.owner
        assert request.owner
        height_m = self._height_above_ground_m(request.antenna, position)
        if height_m is None:
            raise IncompleteRequestError(RequestPart.ANTENNA_HEIGHT)
        return _fixed_device_fields(request.device, position, height_m, request.owner)

    def _save(self, fields: Record) -> None:
        """Register the device, or amend its record."""
        owner_services.register(fields, by=self.user, receipt=False)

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
            registration = self._registration_at(registrations, location.position)
            antenna_m = max(
                self._stated_height_m(request, location.position), registration.height_m
            )
            if request.is_for_mode1:
                antenna_m = max(antenna_m, heights.greatest_reported_m(registration))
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

    def _registration_at(
        self, registrations: list[RegisteredDevice], position: Position
    ) -> RegisteredDevice:
        """Return the nearest registration. Raise if the device has moved from it."""
        distances_m = [1000 * distance_km(position, each.position) for each in registrations]
        moved_m = min(distances_m)
        if moved_m > self.engine.edition.location_accuracy_m:
            raise NotRegisteredError(
                f"This is {moved_m:,.0f} m from the device's registered position. "
                "Register it again where it now stands."
            )
        return registrations[distances_m.index(moved_m)]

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


def _fixed_device_fields(
    device: DeviceDescription, position: Position, height_m: float, owner: Record
) -> Record:
    return {
        "kind": "fixed_device",
        "location": position._asdict(),
        "fcc_id": device.fcc_id,
        "serial_number": device.serial_number,
        "height_m": height_m,
        **owner,
    }
