"""What other registrations say about one: the same device elsewhere, or a removed twin."""

import math

from protection.geodesy import distance_km
from registrations.core.errors import ForbiddenError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Summary
from registrations.filings.models import Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, Status, Transition
from registrations.filings.validation import flags
from registrations.filings.validation.flags import Flag, FlagCode
from registrations.journal.selectors import entries_about

_SAME_SITE_KM = 2.0


class DuplicateChecker:
    """Reads the removed registrations once, however many records are held against them."""

    def __init__(self) -> None:
        self._removed: dict[str, dict[int, list[tuple[Registration, Summary]]]] = {}

    def with_flags(self, record: Record, organisation_id: int | None) -> Record:
        identity = KINDS[record["kind"]].identity(record)
        found = (
            _doubts_about_device(identity)
            if identity
            else self._likenesses(record, organisation_id)
        )
        doubts = (FlagCode.SERIAL_ELSEWHERE, FlagCode.REMOVED_BEFORE)
        return record | {"flags": flags.replaced(record["flags"], doubts, found)}

    def _likenesses(self, record: Record, organisation_id: int | None) -> list[Flag]:
        """Registering a removed site again, even at a peer, must not undo its removal."""
        summary, found = KINDS[record["kind"]].summary(record), {}
        for channel in summary.channels:
            for other, its in self._removed_of(record["kind"]).get(channel, ()):
                same_hands = (
                    organisation_id is not None and other.organisation_id == organisation_id
                )
                # Without a public position there is no telling, and a flag would give it away.
                km = (
                    distance_km(its.position, at)
                    if its.position and (at := summary.position)
                    else math.inf
                )
                if (
                    same_hands or set(its.call_signs) & set(summary.call_signs)
                ) and km <= _SAME_SITE_KM:
                    detail = f"{_refuser(other)} removed {other.id}, for the same site and channel."
                    found[other.id] = flags.flag(FlagCode.REMOVED_BEFORE, detail)
        return [found[each] for each in sorted(found)]

    def _removed_of(self, kind: str) -> dict[int, list[tuple[Registration, Summary]]]:
        """By channel."""
        if kind not in self._removed:
            by_channel = self._removed[kind] = {}
            removed = Registration.objects.filter(kind=kind, status=Status.REMOVED)
            for other in filter(_was_refused, removed):
                summary = other.definition.summary(other.record)
                for channel in summary.channels:
                    by_channel.setdefault(channel, []).append((other, summary))
        return self._removed[kind]


def with_duplicate_flags(record: Record, organisation_id: int | None) -> Record:
    return DuplicateChecker().with_flags(record, organisation_id)


def _doubts_about_device(identity: str) -> list[Flag]:
    others = Registration.objects.filter(identity=identity).order_by("id")
    found = []
    if peers := sorted(
        {o.administrator for o in others if o.is_copy and o.status in ACTIVE_OR_HELD}
    ):
        detail = f"This FCC ID and serial number are also registered at {' and '.join(peers)}."
        found.append(flags.flag(FlagCode.SERIAL_ELSEWHERE, detail))
    for other in filter(_was_refused, others):
        detail = f"{_refuser(other)} {other.status} this device's registration {other.id}."
        found.append(flags.flag(FlagCode.REMOVED_BEFORE, detail))
    return found


def _was_refused(other: Registration) -> bool:
    ours = other.status in (Status.REMOVED, Status.DENIED) and not other.is_copy
    return bool(other.removed_by) or (ours and not _fell_silent(other))


def _fell_silent(other: Registration) -> bool:
    """15.715(o): such a device may simply register again."""
    entries = entries_about(other.administrator, other.record_type, other.id)
    return bool(other.identity) and entries.latest("serial").content["action"] == Transition.PRUNE


def _refuser(other: Registration) -> str:
    return "The Commission" if other.removed_by else "The administrator"


def device_taken_error(registration_id: str) -> ForbiddenError:
    return ForbiddenError(
        f"Another organization registered this device, as {registration_id}. It must "
        "withdraw that first, or hand it over.",
        field="serial_number",
        code="not_owner",
    )
