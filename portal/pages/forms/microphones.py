import re
from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.functional import cached_property

from portal import geojson
from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.schedules import EventForm, EventFormSet, initial_event
from protection.channels import TV_CHANNELS
from protection.engine import Engine
from protection.geodesy import Position
from registrations.errors import InvalidError, Problem
from registrations.filings.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.microphones import MAX_POINTS, MAX_QUADRILATERALS, outlines_of

_POSITION = re.compile(r"([+-]?\d{1,2}(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d{1,3}(?:\.\d+)?)", re.ASCII)


class MicrophoneForm(RegistrationForm):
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

    @cached_property
    def events(self) -> Any:
        initial = [initial_event(event) for event in self.initial.get("schedule", ())]
        # Bound without its initial rows, so that an unchanged row is still read.
        if self.is_bound:
            return EventFormSet(self.data, prefix="schedule")
        return EventFormSet(prefix="schedule", initial=initial)

    @classmethod
    def initial_of(cls, record: Record) -> dict[str, Any]:
        positions = (position for outline in outlines_of(record) for position in outline)
        return super().initial_of(record) | {
            "shape": "points" if "points" in record else "quadrilaterals",
            "places": "\n".join(f"{latitude}, {longitude}" for latitude, longitude in positions),
        }

    def is_valid(self) -> bool:
        return all([super().is_valid(), self.events.is_valid()])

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
        if self.errors.keys() & {"call_sign", "shape", "places", "channels"}:
            return None
        return {"kind": self.kind.name} | self._use() if self.events.is_valid() else None

    def sketch(self, engine: Engine) -> list[geojson.Feature]:
        return [
            geojson.marker(each, "site", "Position") for each in self.cleaned_data.get("places", ())
        ]

    def show(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if found := re.fullmatch(r"schedule\.(\d+)\.(\w+)", problem.field or ""):
                name = "repeat" if found[2] == "rrule" else found[2]
                self._kept_events()[int(found[1])].add_error(name, problem.detail)
            else:
                super().show([problem])

    def _kept_events(self) -> list[EventForm]:
        return [
            row for row in self.events if row.has_changed() and not row.cleaned_data.get("DELETE")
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
            "schedule": [row.as_sent() for row in self._kept_events()],
        }
