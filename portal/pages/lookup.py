"""The public look-up: the band as a picture, the map, and the reasons."""

from collections import ChainMap
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from django import forms
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.downloads import geojson
from portal.http import rate_limits
from portal.pages.forms.fields import PlaceForm
from portal.pages.forms.widgets import DateTimeInput
from portal.queries import lookups
from protection.answers import Answer, ChannelAnswer
from protection.channels import TV_CHANNELS
from protection.editions import EDITIONS, DeviceClass
from protection.engine import Engine
from protection.errors import MissingDataError
from protection.jurisdiction import time_zone_at
from protection.reasons import SourceKind
from registrations.core.errors import InvalidError
from registrations.runtime.engine import current_engine

# By their upper edge in MHz.
_BANDS = ((88, "Low VHF"), (216, "High VHF"), (698, "UHF"))
STATES = {
    "open": "Available",
    "reduced": "Reduced power",
    "timed": "Closed at times",
    "reserved": "Reserved for microphones",
    "closed": "Closed",
}


class LookupForm(PlaceForm):
    device = forms.ChoiceField(
        choices=[("fixed", "Fixed"), ("mode2", "Portable (Mode II)")], required=False
    )
    height = forms.FloatField(
        label="Antenna (m)",
        required=False,
        help_text="A fixed device’s height above ground.",
        widget=forms.NumberInput(attrs={"placeholder": "30"}),
    )
    at = forms.CharField(
        label="Starting",
        required=False,
        help_text="Local time. Empty is now.",
        widget=DateTimeInput,
    )
    serves_mode1 = forms.BooleanField(
        label="It talks to Mode I devices (2019 rule only)", required=False
    )
    compare = forms.BooleanField(label="Compare the 2010 and 2019 rules", required=False)


@dataclass
class Row:
    answer: ChannelAnswer
    state: str
    state_label: str

    @property
    def name(self) -> str:
        return str(self.answer.channel or "Gap")

    @property
    def edges_mhz(self) -> tuple[int, int]:
        return self.answer.slot.lower_mhz, self.answer.slot.upper_mhz

    @property
    def band(self) -> str:
        return next(name for mhz, name in _BANDS if self.answer.slot.upper_mhz <= mhz)


@login_not_required
def page(request: HttpRequest) -> HttpResponse:
    form = LookupForm(request.GET or None)
    context: dict[str, Any] = {"form": form, "features": []}
    status = 400 if form.errors else 200
    if form.is_valid():
        rate_limits.enforce(request, rate_limits.LOOK_UPS)
        engine = current_engine()
        try:
            context |= _shown(lookups.look_up(engine, form.cleaned_data), engine)
            if form.cleaned_data["compare"]:
                answers = [lookups.look_up(engine, form.cleaned_data, e) for e in EDITIONS.values()]
                context |= {"editions": list(EDITIONS), "compared": _side_by_side(answers)}
        except InvalidError as error:
            status = 400
            for problem in error.problems:
                form.add_error(
                    None if problem.code == "outside_us" else problem.field, problem.detail
                )
        except MissingDataError as error:
            status = 503
            form.add_error(None, str(error))
    return render(request, "lookup.html", context, status=status)


def _shown(answer: Answer, engine: Engine) -> dict[str, Any]:
    rows = [_row(each, answer) for each in answer.channels]
    reasons = [reason for each in answer.channels for reason in each.reasons]
    sources = {reason.source for reason in reasons}
    zones = [zone for zone in engine.zones_near(answer.position) if zone.source in sources]
    # These close every channel, so they are said once, above the table.
    barred = {
        (r.detail, r.rule)
        for r in reasons
        if r.source.kind is SourceKind.RULE and len(r.channels) >= len(TV_CHANNELS)
    }
    return {
        "answer": answer,
        "fixed": answer.device.kind is DeviceClass.FIXED,
        "available": [row.answer.channel for row in rows if row.answer.available],
        "barred": sorted(barred),
        "rows": rows,
        "bands": [(band, list(its)) for band, its in groupby(rows, lambda row: row.band)],
        "states": {k: v for k, v in STATES.items() if k != "reserved" or answer.reserved},
        "time_zone": time_zone_at(answer.position),
        "microphones": engine.microphone_channels(answer.position, answer.window.start),
        "features": [*geojson.footprints(zones), geojson.marker(answer.position, "site", "Here")],
    }


def _side_by_side(answers: list[Answer]) -> list[tuple[Row, list[Row | None]]]:
    """For each frequency that any edition offers: one row to name it, and each edition's."""
    columns = [{c.slot.lower_mhz: _row(c, answer) for c in answer.channels} for answer in answers]
    named = sorted(ChainMap(*columns).items())
    return [(row, [each.get(mhz) for each in columns]) for mhz, row in named]


def _row(channel: ChannelAnswer, answer: Answer) -> Row:
    if channel.channel in answer.reserved:
        state = "reserved"
    elif not channel.schedule:
        state = "closed"
    elif channel.schedule[0][:2] != answer.window:
        state = "timed"
    else:
        state = "open" if channel.max_eirp_dbm == channel.slot.max_eirp_dbm else "reduced"
    return Row(channel, state, STATES[state])
