"""Fixed TV bands devices, which must register before they operate (47 CFR 15.713(f))."""

from collections.abc import Sequence

from protection.engine import Engine
from protection.geodesy import Position
from protection.zones import Zone
from registrations.core.errors import InvalidError
from registrations.core.fields import Number, PositionFields, Record, Text, position_of
from registrations.equipment.models import DeviceType, tidy_fcc_id
from registrations.equipment.selectors import require_certified
from registrations.filings.fields import PublicContactFields, RegistrationFields
from registrations.filings.kinds.base import (
    CheckContext,
    Checked,
    Kind,
    Summary,
    domestic_position,
)
from registrations.filings.validation.plausibility import serial_number_flags


class FixedDeviceFields(RegistrationFields):
    contact = PublicContactFields()
    fcc_id = Text(32)
    serial_number = Text(64)
    location = PositionFields()
    height_m = Number(min_value=0, help_text="The antenna's height above ground, in meters.")

    def validate_fcc_id(self, typed: str) -> str:
        return tidy_fcc_id(typed)


def identity_of(fcc_id: str, serial_number: str) -> str:
    """Return a device's key: its FCC ID and serial number, whatever the serial number's case."""
    return f"{fcc_id} {serial_number.upper()}"


class FixedDevice(Kind):
    name = "fixed_device"
    label = "Fixed TV bands device"
    rule = "15.713(f)"
    input_serializer = FixedDeviceFields
    record_serializer = FixedDeviceFields
    public_contact = (*Kind.public_contact, "email")

    def check(self, fields: Record, context: CheckContext) -> Checked:
        require_certified(fields["fcc_id"], DeviceType.FIXED)
        domestic_position(fields["location"], "location")
        edition = context.engine.edition
        if fields["height_m"] > edition.max_antenna_m:
            raise InvalidError(
                f"The antenna is {fields['height_m']:g} m above ground; a fixed device's limit is "
                f"{edition.max_antenna_m:g} m (47 CFR {edition.antenna_rule}).",
                field="height_m",
                code="too_high",
            )
        return Checked(fields, serial_number_flags(fields["serial_number"]))

    def identity(self, record: Record) -> str:
        return identity_of(record["fcc_id"], record["serial_number"])

    def outlines(self, record: Record) -> Sequence[tuple[Position, ...]]:
        return ()

    def zones(self, record: Record, engine: Engine) -> Sequence[Zone]:
        """Return no zones. A device is registered so that it can be found, not to protect it."""
        return ()

    def summary(self, record: Record) -> Summary:
        title = f"Fixed device {record['fcc_id']}, serial {record['serial_number']}"
        return Summary(title, position_of(record["location"]), [], [])

    def antenna_height_m(self, record: Record) -> float:
        return float(record["height_m"])
