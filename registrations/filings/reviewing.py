"""The administrator's decision on a held or flagged registration."""

from registrations.errors import ForbiddenError, InvalidError, OutOfTurnError
from registrations.filings.models import Registration
from registrations.filings.moving import make_move, tell_owner
from registrations.filings.selectors import get_registration, standing_for
from registrations.filings.services import tidy_reason
from registrations.filings.statuses import MOVES, Move
from registrations.journal import writing as journal
from registrations.organisations.models import User
from registrations.organisations.services import require_administrator

_DECISIONS = (Move.APPROVE, Move.DENY, Move.REMOVE, Move.RESTORE)


def decisions_on(registration: Registration) -> list[Move]:
    if registration.is_copy or not registration.flagged:
        return []
    return [move for move in _DECISIONS if (registration.status, move) in MOVES]


def review(
    registration_id: str, decision: str, *, version: int, by: User, reason: str = ""
) -> Registration:
    """``version`` is the one that was looked at, so that nothing unseen is approved."""
    require_administrator(by)
    reason = tidy_reason(reason)
    with journal.change(by=by, reason=reason) as change:
        registration = get_registration(registration_id)
        _require_decidable(registration, decision, version)
        move, record = Move(decision), registration.record
        if move in (Move.DENY, Move.REMOVE):
            if not reason:
                raise InvalidError("Give a reason. Its owner is sent it.", field="reason")
        else:
            registration.cleared_flags += record["flags"]
            record = record | {"flags": []}
        if move is Move.RESTORE:
            _require_no_successor(registration)
        was = registration.status
        make_move(change, registration, move, record)
        if registration.status != was:
            tell_owner(registration, "reviewed", decision=move.value, reason=reason)
    return registration


def _require_decidable(registration: Registration, decision: str, version: int) -> None:
    if registration.is_copy:
        raise ForbiddenError(f"{registration.administrator} reviews its own registrations.")
    if registration.record["version"] != version:
        raise OutOfTurnError("This registration has changed since you opened it. Look at it again.")
    if decision not in decisions_on(registration):
        raise OutOfTurnError("That decision is not open for this registration.")


def _require_no_successor(registration: Registration) -> None:
    for other in standing_for(registration.identity) if registration.identity else ():
        if not other.is_copy:
            raise OutOfTurnError(f"This device has registered again. Decide on {other.id} instead.")
