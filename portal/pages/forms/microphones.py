"""The form for licensed microphones, and the base class that it shares with the venue form."""

from collections.abc import Sequence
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
from registrations.parsing.frequencies import MAX_LENGTH, Frequencies, read_frequencies


class SiteForm(ScheduledForm):
    """The base of the forms for microphones at a site, which is given as points or as areas."""

    error_fields = {"points": "places", "quadrilaterals": "places"}

    shape = forms.ChoiceField(
        label="The positions are",
        initial="points",
        choices=[
            ("points", f"Points (up to {MAX_POINTS})"),
            ("quadrilaterals", f"Corners of areas (four each, up to {MAX_QUADRILATERALS} areas)"),
        ],
    )
    places = PositionsField(label="Positions")
    frequencies = textarea_field(
        "Your frequencies in MHz",
        "Such as 518.200, 542.875, or a range such as 470-494. You can paste a report from "
        "Wireless Workbench or Wireless Systems Manager.",
        rows=2,
        required=False,
        max_length=MAX_LENGTH,
    )

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        positions = (position for outline in outlines_of(record) for position in outline)
        return super().initial_from_record(record) | {
            "shape": "points" if "points" in record else "quadrilaterals",
            "places": "\n".join(f"{latitude}, {longitude}" for latitude, longitude in positions),
        }

    def clean_frequencies(self) -> Frequencies | None:
        typed = self.cleaned_data["frequencies"]
        return parse_field(read_frequencies, typed) if typed else None

    @property
    def frequency_list(self) -> Frequencies:
        """The frequencies that were typed. There are none while any of them is unreadable."""
        return self.cleaned_data.get("frequencies") or Frequencies([], [])

    def to_payload(self) -> Record:
        return super().to_payload() | self.details_payload()

    def to_preview_payload(self, engine: Engine) -> Record | None:
        if "places" in self.errors and self.data.get("places", "").strip():
            raise InvalidError(str(self.errors["places"][0]))
        if self.is_incomplete or not self.events.is_valid():
            return None
        return {"kind": self.kind.name} | self.details_payload()

    def site(self) -> Position | None:
        return next(iter(self.cleaned_data.get("places", ())), None)

    def draft_features(self, engine: Engine) -> list[geojson.Feature]:
        places = self.cleaned_data.get("places", [])
        markers = [geojson.marker(place, "site", "Position") for place in places]
        return geojson.footprints(self._draft_zones(places, engine)) + markers

    def _draft_zones(self, places: list[Position], engine: Engine) -> Sequence[Zone]:
        """Return the zones of the points, or of the complete areas, that are entered so far."""
        per_shape = 4 if self.cleaned_data.get("shape") == "quadrilaterals" else 1
        shape_count = min(len(places), MAX_POINTS) // per_shape
        if shape_count == 0:
            return []
        # A zone's outline depends only on the site, so the other fields are placeholders.
        placeholders: Record = {
            "id": "",
            "channels": [],
            "schedule": [],
            "time_zone": "UTC",
            "expires": stamp(timezone.now()),
        }
        try:
            site = self._site_payload(places[: shape_count * per_shape])
            check_site(site)
            return self.kind.zones(site | placeholders, engine)
        except InvalidError:
            return []

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        context: dict[str, Any] = {
            "frequencies": self.frequency_list,
            "frequency_errors": self.errors.get("frequencies"),
        }
        if site := self.site():
            with suppress(MissingDataError, OutsideJurisdictionError):
                context["room"] = microphone_capacity_at(site, engine)
        return context

    def details_payload(self) -> Record:
        """Return the payload's site, venue and schedule. Subclasses add their channels."""
        cleaned = self.cleaned_data
        return self._site_payload(cleaned["places"]) | {
            "venue": cleaned["venue"],
            "schedule": self.schedule(),
        }

    def _site_payload(self, positions: list[Position]) -> Record:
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
        label="Call sign",
        help_text="The call sign of your Part 74 license, or of your broadcast station.",
    )
    venue = forms.CharField(label="Venue (optional)", required=False)
    channels = ChannelsField(label="TV channels", required=False)

    def clean(self) -> dict[str, Any]:
        if "frequencies" not in self.errors and not self._channels():
            self.add_error("channels", "Give your frequencies, or tick at least one channel.")
        return self.cleaned_data

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        context = super().preview_context(engine)
        if room := context.get("room"):
            wanted = set(self._channels())
            safe = {*room.channels.reserved, *room.channels.sheltered}
            context["safe"] = sorted(safe)
            context["all_safe"] = bool(wanted) and wanted <= safe
            context["occupied"] = sorted(wanted.intersection(room.channels.occupied))
        return context

    def details_payload(self) -> Record:
        licence = {"call_sign": self.cleaned_data["call_sign"], "channels": self._channels()}
        return super().details_payload() | licence

    def _channels(self) -> list[int]:
        """Return the ticked channels together with those of the typed frequencies."""
        return sorted({*self.frequency_list.channels, *self.cleaned_data.get("channels", ())})
