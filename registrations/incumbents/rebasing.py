"""Carry the corrections over to a new issue of the source.

A correction overrides only the fields that it changed, and each override lasts until the source
changes that field. These functions change corrections in memory, and the load then saves them.
"""

from collections.abc import Iterable

from django.utils import timezone

from protection.geodesy import Position, distance_km
from protection.stations import SAME_SITE_KM, Station
from registrations.core.fields import Record
from registrations.incumbents.changes import HELD_SUFFIX
from registrations.incumbents.models import Correction, station_from_json, station_to_json
from registrations.incumbents.succession import is_same_class
from registrations.notices import outbox
from registrations.notices.models import Topic

# A removal outlasts a change of these, since they do not say what a station protects.
_NAMES = frozenset({"call_sign", "licensee", "community"})
# A claimant may know an omitted station's position only this well.
_ROUGHLY_KM = 5
_POSITION = frozenset({"latitude", "longitude"})


def correct_stations(by_key: dict[str, Station]) -> list[Correction]:
    """Apply the corrections to a file's stations in place, and return them, rebased."""
    filed = dict(by_key)
    corrections = list(Correction.objects.filter(what="station", ended=None))
    for correction in corrections:
        if correction.source_row is not None:
            key = _find_station(correction, filed)
            _rebase(correction, key, station_to_json(filed[key]) if key else None)
        elif correction.row:
            added = station_from_json(correction.row)
            if any(_is_same_station(added, each) for each in filed.values()):
                _end(correction, "The source now lists it.")
        if correction.ended or correction.unlisted:
            continue
        if correction.row is None:
            by_key.pop(correction.key, None)
        else:
            by_key[correction.key] = station_from_json(correction.row)
    return corrections


def _find_station(correction: Correction, filed: dict[str, Station]) -> str | None:
    """Return the id that the corrected transmitter has in a file, or None if it is not there.

    An id can pass to another of a station's transmitters while one of them is missing.
    """
    assert correction.source_row
    source = station_from_json(correction.source_row)
    siblings = {key: each for key, each in filed.items() if each.facility_id == source.facility_id}
    unmoved = [
        key
        for key, each in siblings.items()
        if each.channel == source.channel and _is_near(each.position, source.position, SAME_SITE_KM)
    ]
    if unmoved:
        return correction.key if correction.key in unmoved else unmoved[0]
    holder = siblings.get(correction.key)
    return correction.key if holder and is_same_class(holder.service, source.service) else None


def _is_same_station(added: Station, listed: Station) -> bool:
    identities = {(each.country, each.facility_id, each.channel) for each in (added, listed)}
    return len(identities) == 1 and _is_near(added.position, listed.position, _ROUGHLY_KM)


def rebase_facilities(old_sites: dict[str, Record], sites: dict[str, Record]) -> list[Correction]:
    """Return the corrections of links and base stations, rebased on the new sites, by id."""
    new_keys = sorted(
        key for key in sites.keys() - old_sites.keys() if not key.endswith(HELD_SUFFIX)
    )
    corrections = list(Correction.objects.filter(what="facility", ended=None))
    for correction in corrections:
        source, row = correction.source_row, correction.row
        if source is not None:
            # A site's id has its channel or its position, so a changed site may have a new one.
            renamed = (key for key in new_keys if _is_same_place(source, sites[key]))
            key = correction.key if correction.key in sites else next(renamed, None)
            _rebase(correction, key, sites[key] if key else None)
        elif row and any(
            _is_same_place(row, each)
            for each in sites.values()
            if each["channel"] == row["channel"]
        ):
            _end(correction, "The source now lists it.")
    return corrections


def save(corrections: Iterable[Correction]) -> None:
    """Save rebased corrections, and have the claimants told of any that the source overtook."""
    for correction in corrections:
        correction.save()
        if correction.overtaken:
            outbox.queue(Topic.FOLLOW_UP)


def _rebase(correction: Correction, key: str | None, filed: Record | None) -> None:
    """Put the correction on top of the source's new row, where that leaves its fields alone."""
    correction.unlisted = filed is None
    if key is None or filed is None:
        return
    correction.key = key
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


def _is_same_place(one: Record, other: Record) -> bool:
    """Return whether two links, or two base stations, have the same ends."""
    ends = [name for name in ("position", "transmitter") if name in one]
    return one.keys() == other.keys() and all(
        _is_near(Position(*one[end]), Position(*other[end]), SAME_SITE_KM) for end in ends
    )


def _is_near(one: Position, other: Position, within_km: float) -> bool:
    return distance_km(one, other) <= within_km
