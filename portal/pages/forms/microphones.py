import re
from typing import Any

from django import forms

from portal import geojson
from portal.pages.forms.schedules import ScheduledForm
from protection.channels import TV_CHANNELS
from protection.engine import Engine
from protection.geodesy import Position
from registrations.errors import InvalidError
from registrations.filings.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.microphones import MAX_POINTS, MAX_QUADRILATERALS, outlines_of

_POSITION = re.compile(r"([+-]?\d{1,2}(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d{1,3}(?:\.\d+)?)", re.ASCII)


class MicrophoneForm(ScheduledForm):
    kind = KINDS["licensed_lpas"]
    template_stem = "microphones"
    renamed = {"points": "places", "quadrilaterals": "places"}

    call_sign = forms.CharField(
        label="Call sign", help_text="Of your Part 74 license, or of your broadcast station."
    )
    venue = forms.CharField(label="Venue (optional)", required=False)
    shape = forms.ChoiceField(
        label="The positions are",
        initial="points",
        choices=[
            ("points", f"Points (up to {MAX_POINTS})"),
            ("quadrilaterals", f"Corners of areas (four each, up to {MAX_QUADRILATERALS} areas)"),
        ],
    )
    places = forms.CharField(
        label="Positions",
        help_text="Click the map, or type one on each line, such as 38.89768, -77.03653",
        widget=forms.Textarea(attrs={"rows": 3, "data-positions": True}),
    )
    channels = forms.TypedMultipleChoiceField(
        label="TV channels in use",
        choices=[(channel, channel) for channel in TV_CHANNELS],
        coerce=int,
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one channel."},
    )

    @classmethod
    def initial_of(cls, record: Record) -> dict[str, Any]:
        positions = (position for outline in outlines_of(record) for position in outline)
        return super().initial_of(record) | {
            "shape": "points" if "points" in record else "quadrilaterals",
            "places": "\n".join(f"{latitude}, {longitude}" for latitude, longitude in positions),
        }

    def clean_places(self) -> list[Position]:
        positions = []
        for number, line in enumerate(
            self.cleaned_data["places"].replace("−", "-").splitlines(), 1
        ):
            if found := _POSITION.fullmatch(line.strip()):
                positions.append(Position(float(found[1]), float(found[2])))
            elif line.strip():
                raise forms.ValidationError(
                    f"Line {number} is not a latitude and a longitude in decimal degrees."
                )
        return positions

    def as_sent(self) -> Record:
        return super().as_sent() | self._use() | {"venue": self.cleaned_data["venue"]}

    def as_previewed(self, engine: Engine) -> Record | None:
        if "places" in self.errors and self.data.get("places", "").strip():
            raise InvalidError(str(self.errors["places"][0]))
        if self.incomplete:
            return None
        return {"kind": self.kind.name} | self._use() if self.events.is_valid() else None

    def sketch(self, engine: Engine) -> list[geojson.Feature]:
        return [
            geojson.marker(each, "site", "Position") for each in self.cleaned_data.get("places", ())
        ]

    def _use(self) -> Record:
        typed = self.cleaned_data
        places: list[Any] = [position._asdict() for position in typed["places"]]
        if typed["shape"] == "quadrilaterals":
            if len(places) % 4:
                detail = f"Each area needs four corners, and the last has {len(places) % 4}."
                raise InvalidError(detail, field="quadrilaterals")
            places = [places[first : first + 4] for first in range(0, len(places), 4)]
        return {
            "call_sign": typed["call_sign"],
            typed["shape"]: places,
            "channels": typed["channels"],
            "schedule": self.schedule(),
        }
