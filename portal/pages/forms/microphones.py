from typing import Any

from django import forms

from portal import geojson
from portal.pages.forms.rendering import ChannelsField, PositionsField
from portal.pages.forms.schedules import ScheduledForm
from protection.engine import Engine
from registrations.errors import InvalidError
from registrations.filings.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.microphone_sites import MAX_POINTS, MAX_QUADRILATERALS, outlines_of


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
    def initial_of(cls, record: Record) -> dict[str, Any]:
        positions = (position for outline in outlines_of(record) for position in outline)
        return super().initial_of(record) | {
            "shape": "points" if "points" in record else "quadrilaterals",
            "places": "\n".join(f"{latitude}, {longitude}" for latitude, longitude in positions),
        }

    def as_sent(self) -> Record:
        return super().as_sent() | self.use()

    def as_previewed(self, engine: Engine) -> Record | None:
        if "places" in self.errors and self.data.get("places", "").strip():
            raise InvalidError(str(self.errors["places"][0]))
        if self.incomplete:
            return None
        return {"kind": self.kind.name} | self.use() if self.events.is_valid() else None

    def sketch(self, engine: Engine) -> list[geojson.Feature]:
        return [
            geojson.marker(each, "site", "Position") for each in self.cleaned_data.get("places", ())
        ]

    def use(self) -> Record:
        """All but the contact."""
        typed = self.cleaned_data
        places: list[Any] = [position._asdict() for position in typed["places"]]
        if typed["shape"] == "quadrilaterals":
            if len(places) % 4:
                detail = f"Each area needs four corners, and the last has {len(places) % 4}."
                raise InvalidError(detail, field="quadrilaterals")
            places = [places[first : first + 4] for first in range(0, len(places), 4)]
        return {"venue": typed["venue"], typed["shape"]: places, "schedule": self.schedule()}


class MicrophoneForm(SiteForm):
    kind = KINDS["licensed_lpas"]
    template_stem = "microphones"

    call_sign = forms.CharField(
        label="Call sign", help_text="Of your Part 74 license, or of your broadcast station."
    )
    venue = forms.CharField(label="Venue (optional)", required=False)
    channels = ChannelsField(label="TV channels in use")

    def use(self) -> Record:
        return super().use() | {name: self.cleaned_data[name] for name in ("call_sign", "channels")}
