"""Flagging a registration that repeats another.

It may be for a device that is also registered at a peer, or for a device or a site whose
registration was removed. `fingerprints` deals with exact repeats by the same owner.
"""

from protection.geodesy import distance_km
from registrations.core.errors import ForbiddenError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Summary
from registrations.filings.models import Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, Status, Transition
from registrations.filings.validation.flags import Flag, FlagCode, flag, replace_flags
from registrations.journal.selectors import entries_about

_SAME_SITE_KM = 2.0
_FLAG_CODES = (FlagCode.SERIAL_ELSEWHERE, FlagCode.REMOVED_BEFORE)

_ByChannel = dict[int, list[tuple[Registration, Summary]]]


class DuplicateChecker:
    """Checks a batch of records, and reads the removed registrations only once for all of them."""

    def __init__(self) -> None:
        self._removed_by_kind: dict[str, _ByChannel] = {}

    def with_flags(self, record: Record, organisation_id: int | None) -> Record:
        """Return the record with its duplicate flags brought up to date."""
        if identity := KINDS[record["kind"]].identity(record):
            found = _device_flags(identity)
        else:
            found = self._removed_site_flags(record, organisation_id)
        return record | {"flags": replace_flags(record["flags"], _FLAG_CODES, found)}

    def _removed_site_flags(self, record: Record, organisation_id: int | None) -> list[Flag]:
        """Flag each removed registration of the same site and channel, by the same party.

        Registering a site again, even at another administrator, must not undo its removal.
        """
        summary = KINDS[record["kind"]].summary(record)
        found = {}
        for channel in summary.channels:
            for other, other_summary in self._removed(record["kind"]).get(channel, ()):
                same_owner = (
                    organisation_id is not None and other.organisation_id == organisation_id
                )
                same_call_sign = not set(summary.call_signs).isdisjoint(other_summary.call_signs)
                if (same_owner or same_call_sign) and _is_same_site(summary, other_summary):
                    detail = f"{_refuser(other)} removed {other.id}, for the same site and channel."
                    found[other.id] = flag(FlagCode.REMOVED_BEFORE, detail)
        return [found[other_id] for other_id in sorted(found)]

    def _removed(self, kind: str) -> _ByChannel:
        """Return this kind's registrations that were removed by a decision, by channel."""
        if kind not in self._removed_by_kind:
            by_channel: _ByChannel = {}
            removed = Registration.objects.filter(kind=kind, status=Status.REMOVED)
            for other in filter(_was_refused, removed):
                summary = other.definition.summary(other.record)
                for channel in summary.channels:
                    by_channel.setdefault(channel, []).append((other, summary))
            self._removed_by_kind[kind] = by_channel
        return self._removed_by_kind[kind]


def with_duplicate_flags(record: Record, organisation_id: int | None) -> Record:
    """Return one record with its duplicate flags brought up to date."""
    return DuplicateChecker().with_flags(record, organisation_id)


def _is_same_site(one: Summary, other: Summary) -> bool:
    # Confidential positions are not compared, because a flag would give them away.
    if one.position is None or other.position is None:
        return False
    return distance_km(other.position, one.position) <= _SAME_SITE_KM


def _device_flags(identity: str) -> list[Flag]:
    """Flag a device that is also registered at a peer, or that was removed or denied before."""
    others = Registration.objects.filter(identity=identity).order_by("id")
    copies = [other for other in others if other.is_copy and other.status in ACTIVE_OR_HELD]
    found = []
    if copies:
        peers = sorted({copy.administrator for copy in copies})
        detail = f"This FCC ID and serial number are also registered at {' and '.join(peers)}."
        found.append(flag(FlagCode.SERIAL_ELSEWHERE, detail))
    for other in filter(_was_refused, others):
        detail = f"{_refuser(other)} {other.status} this device's registration {other.id}."
        found.append(flag(FlagCode.REMOVED_BEFORE, detail))
    return found


def _was_refused(other: Registration) -> bool:
    """Return whether the Commission removed it, or this administrator removed or denied it."""
    if other.removed_by:
        return True
    if other.is_copy or other.status not in (Status.REMOVED, Status.DENIED):
        return False
    # A device that was removed only for inactivity (15.715(o)) may simply register again.
    return not _was_removed_as_inactive(other)


def _was_removed_as_inactive(other: Registration) -> bool:
    if not other.identity:
        return False
    entries = entries_about(other.administrator, other.record_type, other.id)
    return bool(entries.latest("serial").content["action"] == Transition.PRUNE)


def _refuser(other: Registration) -> str:
    return "The Commission" if other.removed_by else "The administrator"


def device_taken_error(registration_id: str) -> ForbiddenError:
    """Return the error for a device that another organization has registered."""
    return ForbiddenError(
        f"Another organization registered this device, as {registration_id}. It must "
        "withdraw that first, or hand it over.",
        field="serial_number",
        code="not_owner",
    )
