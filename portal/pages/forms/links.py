"""The form that registers a temporary broadcast auxiliary (BAS) link."""

from typing import Any

from django import forms

from portal.pages.forms.fields import coordinate_field
from portal.pages.forms.schedules import ScheduledForm
from protection.engine import Engine
from protection.geodesy import Position
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS

_AXES = ("latitude", "longitude")


class TemporaryBasForm(ScheduledForm):
    kind = KINDS["temporary_bas"]
    template_stem = "link"

    call_sign = forms.CharField(
        label="Call sign", help_text="The call sign of the link, or of your station."
    )
    channel = forms.CharField(label="TV channel", help_text="Or its frequency, such as 569 MHz.")
    latitude = coordinate_field("Latitude")
    longitude = coordinate_field("Longitude")
    transmitter_latitude = coordinate_field("Latitude", of="Transmitter")
    transmitter_longitude = coordinate_field("Longitude", of="Transmitter")

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        transmitter = {f"transmitter_{axis}": record["transmitter"][axis] for axis in _AXES}
        return super().initial_from_record(record) | transmitter

    def to_payload(self) -> Record:
        return super().to_payload() | self._link_payload()

    def to_preview_payload(self, engine: Engine) -> Record | None:
        if self.is_incomplete or not self.events.is_valid():
            return None
        return {"kind": self.kind.name} | self._link_payload()

    def site(self) -> Position | None:
        return self.position()

    def _link_payload(self) -> Record:
        cleaned = self.cleaned_data
        return {
            "call_sign": cleaned["call_sign"],
            "channel": cleaned["channel"],
            "location": self.location(),
            "transmitter": {axis: cleaned[f"transmitter_{axis}"] for axis in _AXES},
            "schedule": self.schedule(),
        }
