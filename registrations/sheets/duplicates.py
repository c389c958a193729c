"""Find a registration that an organization already has, although it is not exactly the same."""

import math
from collections import defaultdict
from collections.abc import Iterable

from protection.geodesy import Position, distance_km
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.selectors import SAME_SITE_KM
from registrations.filings.statuses import OPEN_STATUSES

# Positions are filed in strips of latitude this wide, which is more than `SAME_SITE_KM`.
_STRIP_DEG = 0.001


class OwnSites:
    """The positions of one organization's open registrations of one kind."""

    def __init__(self, organisation_id: int, kind: str) -> None:
        self._kind = KINDS[kind]
        self._strips: dict[tuple[str, int], list[tuple[str, Position]]] = defaultdict(list)
        self._fingerprints: set[str] = set()
        own = Registration.objects.filter(
            organisation=organisation_id, kind=kind, latitude__isnull=False
        )
        columns = ("id", "status", "fingerprint", "channel_list", "latitude", "longitude")
        for found_id, status, fingerprint, channels, latitude, longitude in own.values_list(
            *columns
        ):
            if status in OPEN_STATUSES:
                self._fingerprints.add(fingerprint)
                strip = math.floor(latitude / _STRIP_DEG)
                self._strips[channels.strip(), strip].append(
                    (found_id, Position(latitude, longitude))
                )

    def likely_duplicates(self, records: dict[str, Record]) -> dict[str, Registration]:
        """Return the registration that each record repeats, if any. Both are by fingerprint."""
        if not self._strips:
            return {}
        new = records.keys() - self._fingerprints
        near = {key: list(self._near(records[key])) for key in new}
        by_id = Registration.objects.in_bulk({each for ids in near.values() for each in ids})
        return {
            key: by_id[each]
            for key, ids in near.items()
            for each in ids
            if by_id[each].status in OPEN_STATUSES
            and self._is_same_use(records[key], by_id[each].record)
        }

    def _near(self, record: Record) -> Iterable[str]:
        summary = self._kind.summary(record)
        # A device has no channels, and is recognized by its serial number instead.
        if summary.position and summary.channels:
            channels = " ".join(map(str, summary.channels))
            strip = math.floor(summary.position.latitude / _STRIP_DEG)
            for neighbour in (strip - 1, strip, strip + 1):
                for found_id, position in self._strips.get((channels, neighbour), ()):
                    if distance_km(position, summary.position) <= SAME_SITE_KM:
                        yield found_id

    def _is_same_use(self, record: Record, other: Record) -> bool:
        """Return whether two records at one site have the same stations, places and times."""
        kind = self._kind
        mine, theirs = (
            [*kind.positions(each), *filter(None, [kind.transmitter(each)])]
            for each in (record, other)
        )
        return (
            kind.summary(record).call_signs == kind.summary(other).call_signs
            and record.get("schedule") == other.get("schedule")
            and len(mine) == len(theirs)
            and all(distance_km(*pair) <= SAME_SITE_KM for pair in zip(mine, theirs, strict=True))
        )


def describe_duplicate(record: Record, existing: Registration) -> str:
    contact = existing.record["contact"]
    if (record["owner"], record["contact"]) == (existing.record["owner"], contact):
        difference = "with a slightly different position or name"
    else:
        difference = f"under the contact {contact['name']}, {contact['phone']}"
    return f"Your organization already has this as {existing.id}, {difference}."
