from contextlib import suppress
from typing import Any

from django import forms
from django.utils import timezone

from portal.downloads import geojson
from portal.pages.forms.actions import textarea_field
from portal.pages.forms.fields import ChannelsField, PositionsField
from portal.pages.forms.schedules import ScheduledForm
from portal.queries.form_fields import parse_field
from protection.engine import Engine
from protection.errors import MissingDataError
from protection.geodesy import Position
from protection.jurisdiction import OutsideJurisdictionError
from protection.zones import Zone
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.microphone_sites import (
    MAX_POINTS,
    MAX_QUADRILATERALS,
    check_site,
    outlines_of,
)
from registrations.filings.kinds.venues import microphone_capacity_at
from registrations.parsing.channels import read_frequencies


class SiteForm(ScheduledForm):
    renamed = {"points": "places", "quadrilaterals": "places"}

    shape = forms.ChoiceField(
        label="The positions are",
        initial="points",
        choices=[
            ("points", f"Points (up to {MAX_POINTS})"),
            ("quadrilaterals", f"Corners of areas (four each, up to {MAX_QUADRILATERALS} areas)"),
        ],
    )
    places = PositionsField(label="Positions")

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        positions = (position for outline in outlines_of(record) for position in outline)
        return super().initial_from_record(record) | {
            "shape": "points" if "points" in record else "quadrilaterals",
            "places": "\n".join(f"{latitude}, {longitude}" for latitude, longitude in positions),
        }

    def to_payload(self) -> Record:
        return super().to_payload() | self.use()

    def to_preview_payload(self, engine: Engine) -> Record | None:
        if "places" in self.errors and self.data.get("places", "").strip():
            raise InvalidError(str(self.errors["places"][0]))
        if self.incomplete:
            return None
        return {"kind": self.kind.name} | self.use() if self.events.is_valid() else None

    def site(self) -> Position | None:
        return next(iter(self.cleaned_data.get("places", ())), None)

    def draft_features(self, engine: Engine) -> list[geojson.Feature]:
        places, zones = self.cleaned_data.get("places", []), list[Zone]()
        size = 4 if self.cleaned_data.get("shape") == "quadrilaterals" else 1
        if whole := places[: min(len(places) // size * size, MAX_POINTS // size * size)]:
            with suppress(InvalidError):
                check_site(site := self._site_of(whole))
                never = {"schedule": [], "time_zone": "UTC", "expires": stamp(timezone.now())}
                zones += self.kind.zones(site | never | {"id": "", "channels": []}, engine)
        marks = [geojson.marker(each, "site", "Position") for each in places]
        return geojson.footprints(zones) + marks

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        if site := self.site():
            with suppress(MissingDataError, OutsideJurisdictionError):
                return {"room": microphone_capacity_at(site, engine)}
        return {}

    def use(self) -> Record:
        """All but the contact."""
        typed = self.cleaned_data
        return self._site_of(typed["places"]) | {
            "venue": typed["venue"],
            "schedule": self.schedule(),
        }

    def _site_of(self, positions: list[Position]) -> Record:
        places = [position._asdict() for position in positions]
        if self.cleaned_data.get("shape") != "quadrilaterals":
            return {"points": places}
        if len(places) % 4:
            detail = f"Each area needs four corners, and the last has {len(places) % 4}."
            raise InvalidError(detail, field="quadrilaterals")
        return {"quadrilaterals": [places[first : first + 4] for first in range(0, len(places), 4)]}


class MicrophoneForm(SiteForm):
    kind = KINDS["licensed_lpas"]
    template_stem = "microphones"

    call_sign = forms.CharField(
        label="Call sign", help_text="Of your Part 74 license, or of your broadcast station."
    )
    venue = forms.CharField(label="Venue (optional)", required=False)
    frequencies = textarea_field(
        "Your frequencies in MHz",
        "Type or paste them, such as 518.200, 542.875. Or tick channels below.",
        rows=2,
        required=False,
        max_length=100_000,
    )
    channels = ChannelsField(label="TV channels", required=False)

    def clean_frequencies(self) -> dict[float, list[int]]:
        typed = self.cleaned_data["frequencies"]
        return parse_field(read_frequencies, typed) if typed else {}

    def clean(self) -> dict[str, Any]:
        if "frequencies" not in self.errors and not self._channels():
            self.add_error("channels", "Give your frequencies, or tick at least one channel.")
        return self.cleaned_data

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        tuned = self.cleaned_data.get("frequencies", {}).values()
        advice: dict[str, Any] = super().preview_context(engine) | {
            "frequency_channels": sorted({channel for each in tuned for channel in each}),
            "frequency_errors": self.errors.get("frequencies"),
        }
        if room := advice.get("room"):
            safe = sorted({*room.channels.reserved, *room.channels.sheltered})
            advice |= {
                "safe": safe,
                "all_safe": self._channels() and set(self._channels()) <= set(safe),
                "occupied": sorted(set(self._channels()) & set(room.channels.occupied)),
            }
        return advice

    def use(self) -> Record:
        licence = {"call_sign": self.cleaned_data["call_sign"], "channels": self._channels()}
        return super().use() | licence

    def _channels(self) -> list[int]:
        typed = self.cleaned_data
        return sorted(set(typed.get("channels", ())).union(*typed.get("frequencies", {}).values()))
