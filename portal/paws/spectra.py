"""Translates the engine's answer into a PAWS SpectrumSpec.

Real clients fail unless each number has the RFC's type. Measurements are therefore always floats.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from django.conf import settings

from protection.answers import Answer, ChannelAnswer
from protection.channels import WIDTH_MHZ, Slot
from protection.editions import Edition
from protection.errors import gaps_as_json
from registrations.core.timestamps import stamp

Json = dict[str, Any]

# The RFC asks for two weeks. Devices that were switched off get longer.
_MOVE_ANNOUNCED_FOR = timedelta(days=90)
_MAX_NAME_OCTETS = 64


def ruleset_info(edition: Edition) -> Json:
    return {
        "authority": "us",
        "rulesetId": edition.paws_ruleset,
        "maxLocationChange": float(edition.recheck_after_moving_m),
        "maxPollingSecs": edition.recheck_hours * 3600,
    }


def spectrum_spec(answer: Answer, edition: Edition, tunable: Sequence[Json] | None) -> Json:
    """Return the SpectrumSpec, limited to the ``tunable`` ranges if the device gave any."""
    usable = [each for each in answer.channels if each.schedule]
    if tunable:
        usable = [each for each in usable if _can_tune(each.slot, tunable)]
    # A new schedule begins whenever any channel opens, closes or changes its power.
    moments = {moment for each in usable for span in each.schedule for moment in span[:2]}
    spec = {
        "rulesetInfo": ruleset_info(edition),
        "timeRange": _event_time(*answer.window),
        "needsSpectrumReport": False,
        "spectrumSchedules": [
            {"eventTime": _event_time(start, end), "spectra": _spectra(usable, start)}
            for start, end in pairwise(sorted(moments.union(answer.window)))
        ],
    }
    # These extensions are for an installer to read. The RFC has devices ignore them.
    if answer.gaps:
        spec["tvwsGaps"] = gaps_as_json(answer.gaps)
    if not usable and (reason := _reasons_closing_every_channel(answer)):
        spec["tvwsReason"] = reason
    return spec


def database_change(now: datetime) -> Json:
    """Return the field that sends devices to our new URL (RFC 7545, 4.1.2), if a move is near."""
    moved = settings.TVWS_MOVED
    has_just_moved = moved and now - datetime.fromisoformat(moved) < _MOVE_ANNOUNCED_FOR
    if not (settings.TVWS_NEXT_URL or has_just_moved):
        return {}
    url = settings.TVWS_NEXT_URL or settings.TVWS_URL
    name = settings.TVWS_NAME.encode()[:_MAX_NAME_OCTETS].decode(errors="ignore")
    return {"databaseChange": {"databases": [{"name": name, "uri": f"{url}/paws"}]}}


def _can_tune(slot: Slot, tunable: Sequence[Json]) -> bool:
    """Return whether the ranges, taken together, cover the whole channel."""
    reached_hz = slot.lower_mhz * 1e6
    for start_hz, stop_hz in sorted((each["startHz"], each["stopHz"]) for each in tunable):
        if start_hz <= reached_hz:
            reached_hz = max(reached_hz, stop_hz)
    return reached_hz >= slot.upper_mhz * 1e6


@lru_cache(maxsize=64)
def _event_time(start: datetime, end: datetime) -> Json:
    return {"startTime": stamp(start), "stopTime": stamp(end)}


def _spectra(channels: list[ChannelAnswer], at: datetime) -> list[Json]:
    """Return a profile for each run of adjacent channels, with a step where the power changes."""
    profiles: list[list[Json]] = []
    for each in channels:
        for start, end, dbm in each.schedule:
            if start <= at < end:
                lower, upper = _edge_points(each.slot.lower_mhz, each.slot.upper_mhz, dbm)
                if not profiles or profiles[-1][-1]["hz"] != lower["hz"]:
                    # There is a gap below this channel, so it starts a new profile.
                    profiles.append([lower, upper])
                elif profiles[-1][-1] == lower:
                    # The power is the same as on the channel below, so that segment is extended.
                    profiles[-1][-1] = upper
                else:
                    profiles[-1] += [lower, upper]
    return [{"resolutionBwHz": WIDTH_MHZ * 1e6, "profiles": profiles}] if profiles else []


@cache
def _edge_points(lower_mhz: int, upper_mhz: int, dbm: float) -> list[Json]:
    return [{"hz": mhz * 1e6, "dbm": float(dbm)} for mhz in (lower_mhz, upper_mhz)]


def _reasons_closing_every_channel(answer: Answer) -> str:
    return " ".join(
        f"{reason.detail} (47 CFR {reason.rule})"
        for reason in answer.channels[0].reasons
        if len(reason.channels) >= len(answer.channels)
    )
