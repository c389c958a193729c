"""An answer of the engine as a SpectrumSpec. Every number is a float, or real clients fail."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from protection.answers import Answer, ChannelAnswer
from protection.channels import WIDTH_MHZ, Slot
from protection.editions import Edition
from registrations.core.timestamps import stamp

Json = dict[str, Any]


def ruleset_info(edition: Edition) -> Json:
    return {
        "authority": "us",
        "rulesetId": edition.paws_ruleset,
        "maxLocationChange": float(edition.recheck_after_moving_m),
        "maxPollingSecs": edition.recheck_hours * 3600.0,
    }


def spectrum_spec(answer: Answer, edition: Edition, tunable: Sequence[Json] | None) -> Json:
    """``tunable`` are the frequency ranges that the device can use, if it says."""
    usable = [each for each in answer.channels if each.schedule]
    if tunable:
        usable = [each for each in usable if _can_tune(each.slot, tunable)]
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
    # Not of the RFC, which has devices ignore it. It tells an installer why there is nothing.
    if not usable and (barred := _reasons_for_all(answer)):
        spec["tvwsReason"] = barred
    return spec


def _can_tune(slot: Slot, tunable: Sequence[Json]) -> bool:
    reached_hz, upper_hz = slot.lower_mhz * 1e6, slot.upper_mhz * 1e6
    for start_hz, stop_hz in sorted((each["startHz"], each["stopHz"]) for each in tunable):
        if start_hz <= reached_hz:
            reached_hz = max(reached_hz, stop_hz)
    return reached_hz >= upper_hz


@lru_cache(maxsize=64)
def _event_time(start: datetime, end: datetime) -> Json:
    return {"startTime": stamp(start), "stopTime": stamp(end)}


def _spectra(channels: list[ChannelAnswer], at: datetime) -> list[Json]:
    """A profile for each run of channels that touch, with a step wherever the power changes."""
    profiles: list[list[Json]] = []
    for each in channels:
        for start, end, dbm in each.schedule:
            if start <= at < end:
                lower, upper = _ends(each.slot.lower_mhz, each.slot.upper_mhz, dbm)
                if not profiles or profiles[-1][-1]["hz"] != lower["hz"]:
                    profiles.append([lower, upper])
                elif profiles[-1][-1] == lower:
                    profiles[-1][-1] = upper
                else:
                    profiles[-1] += [lower, upper]
    return [{"resolutionBwHz": WIDTH_MHZ * 1e6, "profiles": profiles}] if profiles else []


@cache
def _ends(lower_mhz: int, upper_mhz: int, dbm: float) -> list[Json]:
    return [{"hz": mhz * 1e6, "dbm": float(dbm)} for mhz in (lower_mhz, upper_mhz)]


def _reasons_for_all(answer: Answer) -> str:
    first, *_ = answer.channels
    everywhere = (r for r in first.reasons if len(r.channels) >= len(answer.channels))
    return " ".join(f"{reason.detail} (47 CFR {reason.rule})" for reason in everywhere)
