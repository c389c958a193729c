"""Bringing ULS licences up to date: links, land mobile base stations and microphone licensees."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from django.utils import timezone

from registrations.incumbents.changes import (
    NO_CONSENT,
    Consent,
    HeldError,
    ImportChange,
    change_of,
    keep_history,
    large_loss,
)
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import corrections_in_force
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.models import Topic

LINK, BASE_STATION, MICROPHONE_LICENCE = "link", "base station", "microphone license"

_Item = tuple[str, str]


class FiledLicence(NamedTuple):
    """What one file says of one licence. Its fields are those of `Licence`."""

    key: str
    call_sign: str
    file_number: str
    service: str
    licensee: str
    acted: str
    sites: dict[str, Any]
    active: bool = True
    # False when the file lacks rows that its sites depend on.
    whole: bool = True


class LicenceSet(NamedTuple):
    source: str
    # The services of which this is the whole list. A daily file has none.
    replaces: Sequence[str]
    licences: Sequence[FiledLicence]


def load(given: LicenceSet, *, consent: Consent = NO_CONSENT) -> list[ImportChange]:
    with journal.locked() as state:
        before = {row["key"]: FiledLicence(**row) for row in Licence.objects.values()}
        after = _merged(before, given)
        old, new = dict(_items(before.values())), dict(_items(after.values()))
        changes = [
            change
            for item, fields in (old | new).items()
            for change in change_of(*item, fields["call_sign"], old.get(item), new.get(item))
        ]
        if not consent.covers(changes):
            for what in (LINK, BASE_STATION, MICROPHONE_LICENCE):
                if loss := large_loss(changes, what, sum(kind == what for kind, _ in old)):
                    raise HeldError(loss, changes)
        _save(before, after)
        filed = {key: site for each in after.values() for key, site in each.sites.items()}
        for correction in corrections_in_force("facility"):
            if filed.get(correction.key) != correction.source_row:
                correction.ended = timezone.now()
                correction.save()
        if sites := [change for change in changes if change.what != MICROPHONE_LICENCE]:
            keep_history(sites, given.source)
            journal.invalidate_indexes(state)
        if len(sites) < len(changes):
            outbox.queue(Topic.IMPORTED)
    return changes


def _merged(before: dict[str, FiledLicence], given: LicenceSet) -> dict[str, FiledLicence]:
    after = {key: each for key, each in before.items() if each.service not in given.replaces}
    for new in given.licences:
        if old := after.get(new.key) or before.get(new.key):
            if "" < new.acted < old.acted:
                # An old file does not undo a later one.
                new = old
            # What a file does not say is not thereby withdrawn.
            sites = new.sites if new.whole else old.sites | new.sites
            new = new._replace(sites=sites, licensee=new.licensee or old.licensee)
        if new.active and (new.sites or new.service in Licence.MICROPHONE_SERVICES):
            after[new.key] = new._replace(whole=True)
        else:
            after.pop(new.key, None)
    return after


def _items(licences: Iterable[FiledLicence]) -> Iterator[tuple[_Item, dict[str, Any]]]:
    for each in licences:
        holder = {"call_sign": each.call_sign, "licensee": each.licensee}
        if each.service in Licence.MICROPHONE_SERVICES:
            yield (MICROPHONE_LICENCE, each.key), holder
        for site_id, site in each.sites.items():
            yield (LINK if "transmitter" in site else BASE_STATION, site_id), holder | site


def _save(before: dict[str, FiledLicence], after: dict[str, FiledLicence]) -> None:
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
        update_fields=columns[1:],
    )
