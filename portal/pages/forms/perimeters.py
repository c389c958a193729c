"""The forms for kinds that protect an area: medical telemetry (WMTS) and 600 MHz licensees."""

from typing import Any

from django import forms

from portal.downloads import geojson
from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.events import day_field
from portal.pages.forms.fields import PositionsField
from protection.engine import Engine
from protection.wireless_band import BLOCKS
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.perimeters import perimeter_of


class PerimeterForm(RegistrationForm):
    template_stem = "perimeter"
    error_fields = {"perimeter": "corners"}
    # These are the names of the fields that describe what is inside the perimeter.
    detail_names: tuple[str, ...]

    corners = PositionsField(label="Corners of its perimeter, in order")

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        lines = (f"{latitude}, {longitude}" for latitude, longitude in perimeter_of(record))
        return super().initial_from_record(record) | {"corners": "\n".join(lines)}

    @property
    def detail_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.detail_names]

    def to_payload(self) -> Record:
        return super().to_payload() | self._area_payload()

    def to_preview_payload(self, engine: Engine) -> Record | None:
        if "corners" in self.errors and self.data.get("corners", "").strip():
            raise InvalidError(str(self.errors["corners"][0]))
        return None if self.is_incomplete else {"kind": self.kind.name} | self._area_payload()

    def draft_features(self, engine: Engine) -> list[geojson.Feature]:
        return [geojson.marker(at, "site", "Corner") for at in self.cleaned_data.get("corners", ())]

    def _area_payload(self) -> Record:
        cleaned = self.cleaned_data
        perimeter = [each._asdict() for each in cleaned["corners"]]
        return {name: cleaned[name] for name in self.detail_names} | {"perimeter": perimeter}


class WmtsForm(PerimeterForm):
    kind = KINDS["wmts"]
    detail_names = ("facility", "facility_address")

    facility = forms.CharField(label="Name of the facility, or of the cluster")
    facility_address = forms.CharField(
        label="Address of the facility", help_text="Its street address."
    )
    contact_email = forms.EmailField(label="E-mail")


class LicenseeForm(PerimeterForm):
    kind = KINDS["licensee_600mhz"]
    detail_names = ("call_sign", "blocks", "commenced")

    call_sign = forms.CharField(label="Call sign")
    blocks = forms.MultipleChoiceField(
        label="Blocks",
        choices=[(each, each) for each in BLOCKS],
        widget=forms.CheckboxSelectMultiple,
    )
    commenced = day_field("Operations began, or will begin, on")
