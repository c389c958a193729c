"""Decide whether a station file is held, and what a held file adds at once."""

from collections.abc import Mapping

from django.conf import settings

from protection.completeness import Listed, shortfalls
from protection.gaps import some_of
from protection.stations import Station
from registrations.incumbents.changes import (
    HELD_SUFFIX,
    MAX_SHARE_LOST,
    Consent,
    ImportChange,
    describe_loss,
)
from registrations.incumbents.coverage import station_shortfalls
from registrations.incumbents.models import Action
from registrations.journal.selectors import is_in_service

# Stations do move and retune, so in a short list a few such changes are no sign of a bad file.
_ORDINARY_SETBACKS = 50
# A contour grows with each of these.
_MAGNITUDES = frozenset({"erp_kw", "rcamsl_m", "rcagl_m", "haat_m"})
# No contour depends on these.
_DESCRIPTIVE_FIELDS = frozenset({"call_sign", "licensee", "community", "service"})


def reason_to_hold(
    countries: Mapping[str, str],
    new: Mapping[str, Station],
    changes: list[ImportChange],
    consent: Consent,
) -> str | None:
    """Return why a file must wait for review, or None.

    ``countries`` gives the country of each loaded station, by the station's id.
    """
    established = {key: each for key, each in countries.items() if consent.is_established(key)}
    changes = [each for each in changes if each.key in established]
    if consent.covers(changes):
        return None
    if gone := set(established.values()) - {each.country for each in new.values()}:
        return f"It would drop all the stations of {' and '.join(sorted(gone))}."
    # Additions do not offset losses, because a wrong file can be as long as the right one.
    loaded = len(established)
    lost = sum(each.is_loss for each in changes)
    if lost > loaded * MAX_SHARE_LOST:
        return describe_loss(lost, "station", loaded)
    setbacks = sum(each.is_setback for each in changes)
    if setbacks > max(loaded * MAX_SHARE_LOST, _ORDINARY_SETBACKS):
        return f"It would move, retune or weaken {setbacks:,} of the {loaded:,} stations."
    return _new_hole(new) if is_in_service() else None


def _new_hole(new: Mapping[str, Station]) -> str | None:
    """Return a sentence if the list would gain a gap, which in service stops the devices there."""
    listed = [
        Listed(each.country, each.service, each.channel, *each.position) for each in new.values()
    ]
    before = station_shortfalls()
    after = shortfalls(listed, settings.TVWS_SITES_OFF_THE_AIR)
    if silenced := [site.name for site in after.silent_sites if site not in before.silent_sites]:
        return f"It has no station near {some_of(silenced)}, so devices would get no list."
    if after.scarcities and not before.scarcities:
        return f"It has {after.scarcities[0]}, so devices would get no list."
    return None


def with_gains(
    old: Mapping[str, Station], new: Mapping[str, Station], changes: list[ImportChange]
) -> dict[str, Station]:
    """Return the old stations, with all the protection that the new ones would add."""
    stations = dict(old)
    for change in changes:
        if change.action == Action.ADDED:
            stations[change.key] = new[change.key]
        elif change.action == Action.CHANGED and _may_add_protection(change):
            stations[change.key + HELD_SUFFIX] = new[change.key]
    return stations


def _may_add_protection(change: ImportChange) -> bool:
    """Return whether the change does anything but rename a station or shrink its contour."""
    for name, (before, after) in change.fields.items():
        shrinks = name in _MAGNITUDES and before and (after or 0) < before
        becomes_foreign = name == "country" and before == "US"
        if not (shrinks or becomes_foreign or name in _DESCRIPTIVE_FIELDS):
            return True
    return False
