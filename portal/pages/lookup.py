"""The public look-up page: a chart of the band, a map, and why each channel is closed."""

from collections import ChainMap
from dataclasses import dataclass
from http import HTTPStatus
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

# Each band's upper edge in MHz, and its name.
_BANDS = ((88, "Low VHF"), (216, "High VHF"), (698, "UHF"))
_STATE_LABELS = {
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
        help_text="Local time at the site. Leave it empty for the present time.",
        widget=DateTimeInput,
    )
    serves_mode1 = forms.BooleanField(
        label="It talks to portable devices, such as Mode I", required=False
    )
    compare = forms.BooleanField(label="Compare the 2010 and 2019 rules", required=False)


@dataclass
class ChannelRow:
    """One channel of an answer, as the chart and the table show it."""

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
def look_up(request: HttpRequest) -> HttpResponse:
    form = LookupForm(request.GET or None)
    context: dict[str, Any] = {"form": form, "features": []}
    status = HTTPStatus.BAD_REQUEST if form.errors else HTTPStatus.OK
    if form.is_valid():
        rate_limits.enforce(request, rate_limits.LOOK_UPS)
        engine = current_engine()
        try:
            context |= _answer_context(lookups.look_up(engine, form.cleaned_data), engine)
            if form.cleaned_data["compare"]:
                context |= _comparison_context(form.cleaned_data, engine)
        except InvalidError as error:
            status = HTTPStatus.BAD_REQUEST
            for problem in error.problems:
                # A position outside the country is not the fault of either coordinate alone.
                field = None if problem.code == "outside_us" else problem.field
                form.add_error(field, problem.detail)
        except MissingDataError as error:
            status = HTTPStatus.SERVICE_UNAVAILABLE
            form.add_error(None, str(error))
    return render(request, "lookup.html", context, status=status)


def _answer_context(answer: Answer, engine: Engine) -> dict[str, Any]:
    rows = [_channel_row(channel, answer) for channel in answer.channels]
    reasons = [reason for channel in answer.channels for reason in channel.reasons]
    sources = {reason.source for reason in reasons}
    zones = [zone for zone in engine.zones_near(answer.position) if zone.source in sources]
    # A rule that closes every channel is shown once, above the table.
    barred = {
        (reason.detail, reason.rule)
        for reason in reasons
        if reason.source.kind is SourceKind.RULE and len(reason.channels) >= len(TV_CHANNELS)
    }
    legend = dict(_STATE_LABELS)
    if not answer.reserved:
        del legend["reserved"]
    return {
        "answer": answer,
        "is_unchecked": answer.withholding_gaps or (answer.gaps and not engine.coverage.in_service),
        "is_withheld": answer.withholding_gaps and engine.coverage.in_service,
        "fixed": answer.device.kind is DeviceClass.FIXED,
        "available": [row.answer.channel for row in rows if row.answer.available],
        "barred": sorted(barred),
        "rows": rows,
        "bands": [(band, list(group)) for band, group in groupby(rows, lambda row: row.band)],
        "states": legend,
        "time_zone": time_zone_at(answer.position),
        "microphones": engine.microphone_channels(answer.position, answer.window.start),
        "features": [*geojson.footprints(zones), geojson.marker(answer.position, "site", "Here")],
    }


def _comparison_context(query: dict[str, Any], engine: Engine) -> dict[str, Any]:
    """Answer the query under every edition, and line the answers up by frequency.

    Each item of `compared` is a row that names the frequency, and a list of each edition's row.
    That list has None for an edition that does not offer the frequency.
    """
    columns = []
    for edition in EDITIONS.values():
        answer = lookups.look_up(engine, query, edition)
        rows = [_channel_row(channel, answer) for channel in answer.channels]
        columns.append({row.answer.slot.lower_mhz: row for row in rows})
    headings = sorted(ChainMap(*columns).items())
    compared = [(heading, [column.get(mhz) for column in columns]) for mhz, heading in headings]
    return {"editions": list(EDITIONS), "compared": compared}


def _channel_row(channel: ChannelAnswer, answer: Answer) -> ChannelRow:
    if channel.channel in answer.reserved:
        state = "reserved"
    elif not channel.schedule:
        state = "closed"
    elif channel.schedule[0][:2] != answer.window:
        # The first usable span does not cover the whole window.
        state = "timed"
    elif channel.max_eirp_dbm == channel.slot.max_eirp_dbm:
        state = "open"
    else:
        state = "reduced"
    return ChannelRow(channel, state, _STATE_LABELS[state])
