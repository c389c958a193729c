"""Compare two lists of TV stations."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

from protection.call_signs import without_suffix
from protection.contours import horizontal_field
from protection.geodesy import distance_km
from protection.stations import Station

# Lists round their figures differently, so smaller differences than these are not reported.
_POSITION_KM = 0.1
_POWER_SHARE = 0.05
_HEIGHT_M = 5
_RELATIVE_FIELD = 0.1


class Difference(NamedTuple):
    """A transmitter that both lists have. ``fields`` gives our value and theirs, by name."""

    ours: Station
    fields: dict[str, tuple[Any, Any]]


class Comparison(NamedTuple):
    # Only the other list has these.
    missing: list[Station]
    # Only our list has these.
    extra: list[Station]
    different: list[Difference]


# Transmitters are paired by each of these in turn. A foreign facility id may be shared.
_IDENTITIES: tuple[Callable[[Station], Hashable], ...] = (
    lambda each: (without_suffix(each.call_sign), each.channel),
    lambda each: (each.facility_id, each.channel, each.country == "US" or each.position),
    lambda each: (each.facility_id, each.country == "US" or without_suffix(each.call_sign)),
    lambda each: each.call_sign,
)


def compare(ours: Iterable[Station], theirs: Iterable[Station]) -> Comparison:
    """Pair the transmitters of the two lists, and return those that are unpaired or that differ."""
    extra = dict(enumerate(ours))
    missing = dict(enumerate(theirs))
    different = []
    for identity in _IDENTITIES:
        for our_index, their_index in _candidate_pairs(extra, missing, identity):
            if our_index in extra and their_index in missing:
                station = extra.pop(our_index)
                if fields := _differences(station, missing.pop(their_index)):
                    different.append(Difference(station, fields))
    return Comparison(
        sorted(missing.values(), key=_order),
        sorted(extra.values(), key=_order),
        sorted(different, key=lambda each: _order(each.ours)),
    )


def _candidate_pairs(
    ours: dict[int, Station], theirs: dict[int, Station], identity: Callable[[Station], Hashable]
) -> list[tuple[int, int]]:
    """Return the indexes of each two transmitters that have one identity, the closest first."""
    by_identity = defaultdict(list)
    for index, station in theirs.items():
        by_identity[identity(station)].append(index)

    def unlikeness(pair: tuple[int, int]) -> tuple[float, int]:
        one, other = ours[pair[0]], theirs[pair[1]]
        return math.dist(one.position, other.position), len(_differences(one, other))

    pairs = [(index, each) for index in ours for each in by_identity[identity(ours[index])]]
    return sorted(pairs, key=unlikeness)


def _differences(ours: Station, theirs: Station) -> dict[str, tuple[Any, Any]]:
    differs = {
        "call_sign": without_suffix(ours.call_sign) != without_suffix(theirs.call_sign),
        "channel": ours.channel != theirs.channel,
        "country": ours.country != theirs.country,
        "modulation": ours.modulation != theirs.modulation,
        "position": distance_km(ours.position, theirs.position) > _POSITION_KM,
        "erp_kw": not math.isclose(ours.erp_kw or 0, theirs.erp_kw or 0, rel_tol=_POWER_SHARE),
        "rcamsl_m": abs((ours.rcamsl_m or 0) - (theirs.rcamsl_m or 0)) > _HEIGHT_M,
    }
    fields = {
        name: (getattr(ours, name), getattr(theirs, name)) for name in differs if differs[name]
    }
    # A list that says only that an antenna is directional has no pattern to compare.
    if all(each.pattern or not each.directional for each in (ours, theirs)):
        our_field, their_field = horizontal_field(ours), horizontal_field(theirs)
        azimuth = int(abs(our_field - their_field).argmax())
        values = (round(float(our_field[azimuth]), 2), round(float(their_field[azimuth]), 2))
        if abs(values[0] - values[1]) > _RELATIVE_FIELD:
            fields[f"field_at_{azimuth}_deg"] = values
    return fields


def _order(station: Station) -> tuple[str, int]:
    return station.call_sign, station.channel
