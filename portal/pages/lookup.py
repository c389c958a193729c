"""The public look-up: the band as a picture, the map, and the reasons."""

from itertools import groupby
from typing import Any, NamedTuple

from django import forms
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal import geojson, limits, lookups
from portal.pages.forms.rendering import DateTimeInput, PlaceForm
from protection.answers import Answer, ChannelAnswer
from protection.channels import Band, band_of, edges_mhz
from protection.editions import DeviceClass
from protection.engine import Engine, MissingDataError
from protection.jurisdiction import time_zone_at
from protection.reasons import SourceKind
from registrations.errors import InvalidError
from registrations.live import current_engine

_BANDS = {Band.LOW_VHF: "Low VHF", Band.HIGH_VHF: "High VHF", Band.UHF: "UHF"}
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


class Row(NamedTuple):
    answer: ChannelAnswer
    state: str
    state_label: str
    edges_mhz: tuple[int, int]


@login_not_required
def page(request: HttpRequest) -> HttpResponse:
    form = LookupForm(request.GET or None)
    context: dict[str, Any] = {"form": form, "features": []}
    status = 400 if form.errors else 200
    if form.is_valid():
        limits.spend(request, limits.LOOK_UPS)
        engine = current_engine()
        try:
            context |= _shown(lookups.look_up(engine, form.cleaned_data), engine)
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
    full_dbm = engine.edition.devices[answer.device.kind].max_eirp_dbm
    rows = [_row(each, answer, full_dbm) for each in answer.channels]
    reasons = [reason for each in answer.channels for reason in each.reasons]
    sources = {reason.source for reason in reasons}
    zones = [zone for zone, _ in engine.index.near(answer.position) if zone.source in sources]
    # These close every channel, so they are said once, above the table.
    barred = {r.detail for r in reasons if r.source.kind is SourceKind.RULE and r.figures}
    return {
        "answer": answer,
        "fixed": answer.device.kind is DeviceClass.FIXED,
        "available": [row.answer.channel for row in rows if row.answer.available],
        "barred": sorted(barred),
        "rows": rows,
        "bands": [
            (_BANDS[band], list(its_rows))
            for band, its_rows in groupby(rows, lambda row: band_of(row.answer.channel))
        ],
        "states": STATES,
        "time_zone": time_zone_at(answer.position),
        "microphones": engine.microphone_channels(answer.position, answer.window.start),
        "features": [*geojson.footprints(zones), geojson.marker(answer.position, "site", "Here")],
    }


def _row(channel: ChannelAnswer, answer: Answer, full_dbm: float) -> Row:
    if channel.channel in answer.reserved:
        state = "reserved"
    elif not channel.schedule:
        state = "closed"
    elif channel.schedule[0][:2] != answer.window:
        state = "timed"
    else:
        state = "open" if channel.max_eirp_dbm == full_dbm else "reduced"
    return Row(channel, state, STATES[state], edges_mhz(channel.channel))
