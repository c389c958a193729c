"""The form that registers a fixed device."""

from django import forms

from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.fields import coordinate_field
from protection.engine import Engine
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS


class FixedDeviceForm(RegistrationForm):
    kind = KINDS["fixed_device"]
    template_stem = "fixed_device"

    fcc_id = forms.CharField(label="FCC ID", help_text="From the device’s label.")
    serial_number = forms.CharField(
        label="Serial number", help_text="Exactly as the device sends it."
    )
    height_m = forms.FloatField(label="Antenna height above ground (m)")
    latitude = coordinate_field("Latitude")
    longitude = coordinate_field("Longitude")
    contact_email = forms.EmailField(label="E-mail")

    def to_payload(self) -> Record:
        return super().to_payload() | self._device_payload()

    def to_preview_payload(self, engine: Engine) -> Record | None:
        return None if self.is_incomplete else {"kind": self.kind.name} | self._device_payload()

    def _device_payload(self) -> Record:
        device = {name: self.cleaned_data[name] for name in ("fcc_id", "serial_number", "height_m")}
        return device | {"location": self.location()}
