"""What other registrations say about one: the same device elsewhere, or a removed twin."""

from protection.geodesy import distance_km
from registrations.filings import flags
from registrations.filings.fields import Record
from registrations.filings.flags import Doubt, Flag
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import STANDING, Status

_SAME_SITE_KM = 2.0


def with_doubts_about_others(record: Record, organisation_id: int | None) -> Record:
    identity = KINDS[record["kind"]].identity(record)
    found = _doubts_about_device(identity) if identity else _likenesses(record, organisation_id)
    doubts = (Doubt.SERIAL_ELSEWHERE, Doubt.REMOVED_BEFORE)
    return record | {"flags": flags.replaced(record["flags"], doubts, found)}


def _doubts_about_device(identity: str) -> list[Flag]:
    others = Registration.objects.filter(identity=identity).order_by("id")
    found = []
    if peers := sorted({o.administrator for o in others if o.is_copy and o.status in STANDING}):
        detail = f"This FCC ID and serial number are also registered at {' and '.join(peers)}."
        found.append(flags.flag(Doubt.SERIAL_ELSEWHERE, detail))
    for other in filter(_was_refused, others):
        detail = f"{_refuser(other)} {other.status} this device's registration {other.id}."
        found.append(flags.flag(Doubt.REMOVED_BEFORE, detail))
    return found


def _likenesses(record: Record, organisation_id: int | None) -> list[Flag]:
    """Registering a removed site again, even at a peer, must not undo its removal."""
    summary, found = KINDS[record["kind"]].summary(record), []
    removed = Registration.objects.filter(kind=record["kind"], status=Status.REMOVED)
    for other in filter(_was_refused, removed.order_by("id")):
        its = other.definition.summary(other.record)
        same_hands = organisation_id is not None and other.organisation_id == organisation_id
        if (
            (same_hands or set(its.call_signs) & set(summary.call_signs))
            and set(its.channels) & set(summary.channels)
            and distance_km(its.position, summary.position) <= _SAME_SITE_KM
        ):
            detail = f"{_refuser(other)} removed {other.id}, for the same site and channel."
            found.append(flags.flag(Doubt.REMOVED_BEFORE, detail))
    return found


def _was_refused(other: Registration) -> bool:
    ours = other.status in (Status.REMOVED, Status.DENIED) and not other.is_copy
    return ours or bool(other.removed_by)


def _refuser(other: Registration) -> str:
    return "The Commission" if other.removed_by else "The administrator"
