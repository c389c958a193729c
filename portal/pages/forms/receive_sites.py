"""The forms for the receive sites of cable systems (MVPDs) and of translators."""

from typing import Any

from django import forms

from portal.downloads import geojson
from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.fields import coordinate_field
from portal.pages.forms.widgets import DateInput
from portal.queries.form_fields import parse_field
from protection.engine import Engine
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.receive_sites import (
    ATTESTATION,
    broadcast_channel,
    received_station,
)
from registrations.parsing.positions import read_position
from registrations.runtime.engine import current_engine

# This is the attestation's wording on pages that register several channels at once.
BULK_ATTESTATION = (
    "Each of these channels is received over the air at its site, and used in our service."
)


def _call_sign_field(label: str, help_text: str) -> forms.CharField:
    widget = forms.TextInput(attrs={"autocapitalize": "characters", "spellcheck": "false"})
    return forms.CharField(label=label, help_text=help_text, max_length=30, widget=widget)


def attestation_field(label: str = ATTESTATION) -> forms.BooleanField:
    required = (
        "Only a channel that is received over the air and used may be registered "
        "(47 CFR 15.712(b)). Tick this box if that is so."
    )
    return forms.BooleanField(label=label, error_messages={"required": required})


class MvpdForm(RegistrationForm):
    kind = KINDS["mvpd_receive_site"]
    template_stem = "receive_site"
    declarations = ("attested",)

    latitude = coordinate_field("Latitude")
    longitude = coordinate_field("Longitude")
    received_call_sign = _call_sign_field(
        "Station received", "Its call sign, with or without a suffix."
    )
    channel = forms.CharField(
        label="Broadcast (RF) channel",
        required=False,
        help_text="Leave empty to have it looked up.",
    )
    transmitter = forms.CharField(
        label="Its position",
        required=False,
        help_text="Such as 38.5, -98.5. A new registration otherwise takes the transmitter whose "
        "contour is nearest.",
    )
    waiver_commenced = forms.DateField(
        label="The site began to operate on", required=False, widget=DateInput(format="%Y-%m-%d")
    )
    waiver_justification = forms.CharField(
        label="Why it must be protected so far out",
        required=False,
        help_text="Say whom the site serves, and any other source of the signal. It is public.",
        widget=forms.Textarea(attrs={"rows": 3}),
    )
    attested = attestation_field()

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        waiver = {f"waiver_{name}": value for name, value in record.get("waiver", {}).items()}
        return super().initial_from_record(record) | waiver | {"transmitter": ""}

    def clean_transmitter(self) -> Record | None:
        typed = self.cleaned_data["transmitter"]
        return parse_field(read_position, typed)._asdict() if typed else None

    def to_payload(self) -> Record:
        return super().to_payload() | self._reception_payload(current_engine())

    def to_preview_payload(self, engine: Engine) -> Record | None:
        cleaned = self.cleaned_data
        if "received_call_sign" not in cleaned:
            return None
        if not self.position():
            # This raises for an unknown station, so the preview says so before a site is placed.
            received_station(engine, cleaned["received_call_sign"], self._channel(engine))
            return None
        # A translator's own call sign has no bearing on what is protected.
        return {"kind": MvpdForm.kind.name} | self._reception_payload(engine)

    def draft_features(self, engine: Engine) -> list[geojson.Feature]:
        stations = engine.directory.namesakes(self.cleaned_data.get("received_call_sign", ""))
        markers = [
            geojson.marker(each.centre, "transmitter", each.source.name) for each in stations
        ]
        return geojson.footprints(stations) + markers + super().draft_features(engine)

    def _reception_payload(self, engine: Engine) -> Record:
        cleaned = self.cleaned_data
        waiver = {name: cleaned.get(f"waiver_{name}") for name in ("commenced", "justification")}
        # An amendment that names no transmitter keeps the record's.
        named = {"transmitter": cleaned["transmitter"]} if cleaned.get("transmitter") else {}
        return named | {
            "waiver": {name: str(value) for name, value in waiver.items() if value} or None,
            "location": self.location(),
            "received_call_sign": cleaned["received_call_sign"],
            "channel": self._channel(engine),
        }

    def _channel(self, engine: Engine) -> int:
        cleaned = self.cleaned_data
        return broadcast_channel(engine, cleaned["received_call_sign"], cleaned.get("channel", ""))


class TranslatorForm(MvpdForm):
    kind = KINDS["translator_receive_site"]

    call_sign = _call_sign_field(
        "Your station", "The translator, low power or Class A station's call sign."
    )

    def to_payload(self) -> Record:
        return super().to_payload() | {"call_sign": self.cleaned_data["call_sign"]}
