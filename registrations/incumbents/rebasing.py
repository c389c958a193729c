"""Carry the corrections over to a new issue of the source.

A correction overrides only the fields that it changed, and each override lasts until the source
changes that field. These functions change corrections in memory, and the load then saves them.
"""

from collections.abc import Iterable

from django.utils import timezone

from protection.geodesy import Position, distance_km
from protection.stations import SAME_SITE_KM, Station
from registrations.core.fields import Record
from registrations.incumbents.models import Correction, station_from_json, station_to_json
from registrations.incumbents.selectors import corrections_in_force
from registrations.notices import outbox
from registrations.notices.models import Topic

# A removal outlasts a change of these, since they do not say what a station protects.
_NAMES = frozenset({"call_sign", "licensee", "community"})
_POSITION = frozenset({"latitude", "longitude"})


def correct_stations(by_key: dict[str, Station]) -> list[Correction]:
    """Apply the corrections to a file's stations in place, and return them, rebased."""
    listed = {(each.facility_id, each.channel) for each in by_key.values()}
    corrections = list(corrections_in_force("station"))
    for correction in corrections:
        if correction.source_row is not None:
            filed = by_key.get(correction.key)
            _rebase(correction, station_to_json(filed) if filed else None)
        elif (
            correction.row and (correction.row["facility_id"], correction.row["channel"]) in listed
        ):
            _end(correction, "The source now lists it.")
        if correction.ended:
            continue
        if correction.row is None:
            by_key.pop(correction.key, None)
        else:
            by_key[correction.key] = station_from_json(correction.row)
    return corrections


def rebase_facilities(sites: dict[str, Record]) -> list[Correction]:
    """Return the corrections of links and base stations, rebased on these sites, by id."""
    corrections = list(corrections_in_force("facility"))
    for correction in corrections:
        if correction.source_row is not None:
            _rebase(correction, sites.get(correction.key))
        elif correction.row and any(_is_same_site(correction.row, each) for each in sites.values()):
            _end(correction, "The source now lists it.")
    return corrections


def save(corrections: Iterable[Correction]) -> None:
    """Save rebased corrections, and have the claimants told of any that the source overtook."""
    for correction in corrections:
        correction.save()
        if correction.overtaken:
            outbox.queue(Topic.FOLLOW_UP)


def _rebase(correction: Correction, filed: Record | None) -> None:
    """Put the correction on top of the source's new row, where that leaves its fields alone."""
    if filed is None:
        _end(correction, "The source no longer lists it.")
        return
    source, row = correction.source_row, correction.row
    assert source
    changed = _differing_fields(source, filed)
    corrected = _differing_fields(source, row) if row else source.keys() - _NAMES
    overtaken = sorted(changed & corrected)
    remaining = corrected - changed
    news = " ".join(
        f"The source has changed {name} from {source.get(name)} to {filed.get(name)}."
        for name in overtaken
        if source.get(name) != filed.get(name)
    )
    if overtaken and not (row and remaining):
        _end(correction, news)
        return
    if overtaken:
        correction.overtaken.append(news)
    correction.source_row = filed
    correction.row = row and filed | {name: row[name] for name in remaining}


def _differing_fields(one: Record, other: Record) -> set[str]:
    """Return the fields whose values differ. Latitude and longitude count as one."""
    # A height of 0 and a missing height mean the same, as do a rotation of 0 and none.
    names = {name for name in one | other if (one.get(name) or None) != (other.get(name) or None)}
    return names | _POSITION if names & _POSITION else names


def _end(correction: Correction, news: str) -> None:
    correction.overtaken.append(news)
    correction.ended = timezone.now()


def _is_same_site(one: Record, other: Record) -> bool:
    if one["channel"] != other["channel"] or one.keys() != other.keys():
        return False
    ends = [name for name in ("position", "transmitter") if name in one]
    return all(
        distance_km(Position(*one[end]), Position(*other[end])) <= SAME_SITE_KM for end in ends
    )
