"""Load ULS licences: broadcast links, land mobile base stations and microphone licensees."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from registrations.incumbents import rebasing
from registrations.incumbents.changes import (
    HELD_SUFFIX,
    MAX_SHARE_LOST,
    NO_CONSENT,
    Consent,
    HeldError,
    ImportChange,
    change_of,
    describe_loss,
    keep_history,
)
from registrations.incumbents.models import Action, CompleteService, Licence
from registrations.journal import services as journal
from registrations.journal.models import State
from registrations.notices import outbox
from registrations.notices.models import Topic

LINK = "link"
BASE_STATION = "base station"
MICROPHONE_LICENCE = "microphone license"

# Sites do move, so in a short list a few moves are no sign of a bad file.
_ORDINARY_SETBACKS = 3

# The type of an item, which is one of the three above, and its id.
_ItemKey = tuple[str, str]


class FiledLicence(NamedTuple):
    """One licence as a file gives it: the fields of `Licence`, and what the file leaves unsaid."""

    key: str
    call_sign: str
    file_number: str
    service: str
    licensee: str
    acted: str
    sites: dict[str, Any]
    active: bool = True
    # This is False if the file lacks the licence's frequencies or its locations.
    whole: bool = True
    # The file names, but cannot place, the sites whose ids begin with these.
    unplaced: Sequence[str] = ()
    # A held file's licences are stored as lists, so a new field must come last.
    email: str = ""


_Licences = dict[str, FiledLicence]


class LicenceSet(NamedTuple):
    """The licences of one ULS file."""

    source: str
    # The radio services for which the file is the complete list. A daily file has none.
    replaces: Sequence[str]
    licences: Sequence[FiledLicence]


def site_id(*parts: object) -> str:
    """Return an id that stays the same from file to file, such as "link-wpjb766-1-2-27"."""
    return re.sub(r"[^a-z0-9]+", "-", " ".join(map(str, parts)).lower())[:100]


def load(given: LicenceSet, *, consent: Consent = NO_CONSENT) -> list[ImportChange]:
    """Apply a file's licences, and return the changes.

    If too many would be dropped or moved without the administrator's consent, load only what the
    file adds, and raise `HeldError`.
    """
    with journal.locked() as state:
        before = {row["key"]: FiledLicence(**row) for row in Licence.objects.values()}
        after = _merge(before, given)
        changes = _changes(before, after)
        if loss := _reason_to_hold(before, changes, consent):
            gains = _with_gains(before, after)
            _store(state, before, gains, _changes(before, gains), given.source)
        else:
            _store(state, before, after, changes, given.source)
            _mark_complete(given.replaces)
    if loss:
        raise HeldError(loss, changes)
    return changes


def _changes(before: _Licences, after: _Licences) -> list[ImportChange]:
    old = dict(_reported_items(before.values()))
    new = dict(_reported_items(after.values()))
    return [
        change
        for item, fields in (old | new).items()
        for change in change_of(*item, fields["call_sign"], old.get(item), new.get(item))
    ]


def _store(
    state: State, before: _Licences, after: _Licences, changes: list[ImportChange], source: str
) -> None:
    """Save the licences with their history. It needs the journal's lock."""
    _save(before, after)
    old_sites, new_sites = _sites_of(before), _sites_of(after)
    corrections = rebasing.rebase_facilities(old_sites, new_sites)
    rebasing.save(corrections)
    site_changes = [change for change in changes if change.what != MICROPHONE_LICENCE]
    keep_history(site_changes, source)
    if site_changes or old_sites != new_sites or any(each.ended for each in corrections):
        journal.invalidate_indexes(state)
    if _call_signs_of(before) != _call_signs_of(after):
        outbox.queue(Topic.IMPORTED)


def _mark_complete(services: Sequence[str]) -> None:
    for service in services:
        _, is_first_time = CompleteService.objects.get_or_create(service=service)
        if is_first_time and service in Licence.LINK_SERVICES:
            outbox.queue(Topic.IMPORTED)


def _call_signs_of(licences: _Licences) -> set[tuple[str, str]]:
    """Return the call signs that registrations are checked against, each with its licensee."""
    return {
        (each.call_sign, each.licensee)
        for each in licences.values()
        if each.service in Licence.CALL_SIGN_SERVICES
    }


def _sites_of(licences: _Licences) -> dict[str, Any]:
    return {key: site for licence in licences.values() for key, site in licence.sites.items()}


def _with_gains(before: _Licences, after: _Licences) -> _Licences:
    """Return the old licences, with every licence and site that the new ones would add."""
    gains = dict(before)
    for key, new in after.items():
        old = before.get(key, new)
        moved = {
            site_key + HELD_SUFFIX: site
            for site_key, site in new.sites.items()
            if site != old.sites.get(site_key, site)
        }
        gains[key] = old._replace(sites=new.sites | old.sites | moved)
    return gains


def _reason_to_hold(before: _Licences, changes: list[ImportChange], consent: Consent) -> str | None:
    changes = [
        each for each in changes if consent.is_established(each.key) or each.action == Action.ADDED
    ]
    if consent.covers(changes):
        return None
    items = (item for item, _ in _reported_items(before.values()))
    loaded = Counter(what for what, key in items if consent.is_established(key))
    for what, count in loaded.items():
        of_type = [each for each in changes if each.what == what]
        if loss := _describe_large_loss(of_type, what, count):
            return loss
    return None


def _describe_large_loss(changes: list[ImportChange], what: str, loaded: int) -> str | None:
    """Return the reason to hold a file for its changes to one type of item, or None.

    A site's id has its location's number and its channel, so a site that moves or retunes may
    appear as one that is removed and one that is added under the same call sign.
    """
    added = Counter(each.name for each in changes if each.action == Action.ADDED)
    removed = Counter(each.name for each in changes if each.action == Action.REMOVED)
    lost = (removed - added).total()
    if lost > loaded * MAX_SHARE_LOST:
        return describe_loss(lost, what, loaded)
    setbacks = sum(each.is_setback for each in changes)
    if setbacks > max(loaded * MAX_SHARE_LOST, _ORDINARY_SETBACKS):
        return f"It would move, retune or drop {setbacks:,} of the {loaded:,} {what}s."
    return None


def _merge(before: _Licences, given: LicenceSet) -> _Licences:
    """Return the licences, by key, as they will be once the file is applied."""
    after = {key: each for key, each in before.items() if each.service not in given.replaces}
    for new in given.licences:
        if old := after.get(new.key) or before.get(new.key):
            if new.acted and new.acted < old.acted:
                # An old file does not undo a later one.
                new = old
            # An incomplete file does not withdraw the sites or the licensee that it leaves out.
            kept = {
                key: site
                for key, site in old.sites.items()
                if not new.whole or key.startswith(tuple(new.unplaced))
            }
            new = new._replace(sites=kept | new.sites)
            if not new.licensee:
                new = new._replace(licensee=old.licensee, email=old.email)
        if new.active and (new.sites or new.service in Licence.CALL_SIGN_SERVICES):
            after[new.key] = new._replace(whole=True, unplaced=())
        else:
            after.pop(new.key, None)
    return after


def _reported_items(licences: Iterable[FiledLicence]) -> Iterator[tuple[_ItemKey, dict[str, Any]]]:
    """Yield each link, base station and microphone licence, with the fields to compare."""
    for each in licences:
        holder = {"call_sign": each.call_sign, "licensee": each.licensee}
        if each.service in Licence.MICROPHONE_SERVICES:
            yield (MICROPHONE_LICENCE, each.key), holder
        for key, site in each.sites.items():
            item_type = LINK if "transmitter" in site else BASE_STATION
            if not key.endswith(HELD_SUFFIX):
                yield (item_type, key), holder | site


def _save(before: _Licences, after: _Licences) -> None:
    for key in before.keys() - after.keys():
        Licence.objects.filter(key=key).delete()
    columns = [field.name for field in Licence._meta.fields]
    Licence.objects.bulk_create(
        (
            Licence(**{name: getattr(each, name) for name in columns})
            for each in after.values()
            if each != before.get(each.key)
        ),
        update_conflicts=True,
        unique_fields=["key"],
        update_fields=[name for name in columns if name != "key"],
    )
