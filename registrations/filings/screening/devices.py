"""Doubts about a fixed device that come from its other registrations, and from its moves."""

from datetime import datetime, timedelta

from protection.geodesy import distance_km
from registrations.core.errors import ForbiddenError
from registrations.core.fields import Record, position_of
from registrations.filings.models import Registration
from registrations.filings.screening.refusals import refuser_of
from registrations.filings.statuses import ACTIVE_OR_HELD, Status, Transition
from registrations.filings.validation.flags import Doubt, Flag, FlagCode, flag, with_codes
from registrations.journal.selectors import entries_about

# A shorter move may be the correction of a position. A longer one needs the time of a drive.
_ANY_MOVE_KM = 50
_FASTEST_KM_PER_HOUR = 150


def device_doubts(record: Record, identity: str, now: datetime) -> list[Doubt]:
    """Doubt a device that is also at a peer, was removed or denied, or has moved too fast."""
    rows = list(Registration.objects.filter(identity=identity).order_by("id"))
    others = [each for each in rows if each.id != record["id"]]
    doubts = [Doubt(each) for each in _move_flags(record, rows, now)]
    if copies := [other for other in others if other.is_copy and other.status in ACTIVE_OR_HELD]:
        peers = sorted({copy.administrator for copy in copies})
        detail = f"This FCC ID and serial number are also registered at {' and '.join(peers)}."
        doubts.append(Doubt(flag(FlagCode.SERIAL_ELSEWHERE, detail)))
    for other in filter(_was_refused, others):
        detail = f"{refuser_of(other)} {other.status} this device's registration {other.id}."
        doubts.append(Doubt(flag(FlagCode.REMOVED_BEFORE, detail), holds=True))
    return doubts


def _move_flags(record: Record, rows: list[Registration], now: datetime) -> list[Flag]:
    """Flag a device that could not have come from where it was last registered.

    The flag stays until it is reviewed, whatever the device reports afterwards.
    """
    saved = next((each.record for each in rows if each.id == record["id"]), None)
    if saved and (flagged := with_codes(saved["flags"], FlagCode.IMPOSSIBLE_MOVE)):
        return flagged
    last = saved or max((each.record for each in rows), key=_updated, default=None)
    if last is None:
        return []
    km = distance_km(position_of(last["location"]), position_of(record["location"]))
    hours = (now - _updated(last)) / timedelta(hours=1)
    if km <= _ANY_MOVE_KM + hours * _FASTEST_KM_PER_HOUR:
        return []
    detail = f"It moved {km:,.0f} km in {hours:.1f} hours, faster than a fixed device can be moved."
    return [flag(FlagCode.IMPOSSIBLE_MOVE, detail)]


def _updated(record: Record) -> datetime:
    return datetime.fromisoformat(record["updated"])


def _was_refused(other: Registration) -> bool:
    """Return whether the Commission removed it, or this administrator removed or denied it."""
    if other.removed_by:
        return True
    if other.is_copy or other.status not in (Status.REMOVED, Status.DENIED):
        return False
    # A device that was removed only for inactivity (15.715(o)) may simply register again.
    entries = entries_about(other.administrator, other.record_type, other.id)
    return bool(entries.latest("serial").content["action"] != Transition.PRUNE)


def device_taken_error(registration_id: str) -> ForbiddenError:
    """Return the error for a device that another organization has registered."""
    return ForbiddenError(
        f"Another organization registered this device, as {registration_id}. It must "
        "withdraw that first, or hand it over.",
        field="serial_number",
        code="not_owner",
    )
