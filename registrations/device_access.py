"""Which devices get a list of channels, and on what terms (47 CFR 15.711(b)(3), 15.713(e))."""

from typing import NamedTuple

from django.utils import timezone

from protection.devices import Device
from protection.editions import DeviceClass
from protection.geodesy import Position, distance_km
from registrations.core.errors import RefusalError
from registrations.equipment.models import DeviceType
from registrations.filings.kinds.fixed_devices import identity_of
from registrations.filings.validation.duplicates import device_taken_error
from registrations.incumbents.selectors import edition
from registrations.organisations.models import User
from registrations.runtime.devices import DeviceIndex, RegisteredDevice
from registrations.usage.services import mark_device_heard


class NotRegisteredError(RefusalError):
    pass


class Radio(NamedTuple):
    """One whose FCC ID is certified as this type."""

    fcc_id: str
    serial_number: str
    type: DeviceType


class Admitted(NamedTuple):
    """A certified device that may ask for channels."""

    # Its active ones, if it is fixed.
    registrations: list[RegisteredDevice] | None

    def at(self, position: Position, *, antenna_m: float = 0, uncertainty_m: float = 0) -> Device:
        """Of the height that it states and the one registered, the higher counts."""
        if self.registrations is None:
            return Device(DeviceClass.MODE2, uncertainty_m=uncertainty_m)
        moved_m, height_m = min(
            (1000 * distance_km(position, each.position), each.height_m)
            for each in self.registrations
        )
        if moved_m > edition().location_accuracy_m:
            raise NotRegisteredError(
                f"This is {moved_m:,.0f} m from the device's registered position. "
                "Register it again where it now stands."
            )
        return Device(DeviceClass.FIXED, max(antenna_m, height_m), uncertainty_m)


def admit(radio: Radio, roster: DeviceIndex, *, by: User) -> Admitted:
    """A fixed device's registration at a peer counts, unless it has one here."""
    if radio.type is not DeviceType.FIXED:
        return Admitted(None)
    standing = roster.of(identity_of(radio.fcc_id, radio.serial_number))
    ours = [each for each in standing if not each.is_copy]
    for each in ours:
        if each.organisation_id != by.organisation_id:
            raise device_taken_error(each.id)
    if active := [each for each in ours or standing if each.active]:
        today = timezone.now().date()
        for each in active:
            if each.heard != today:
                each.heard = today
                mark_device_heard(each.id)
        return Admitted(active)
    raise NotRegisteredError(
        f"Its registration {(ours or standing)[0].id} is held for the administrator's review."
        if standing
        else "A fixed device must register before it asks for channels (47 CFR 15.713(f))."
    )
