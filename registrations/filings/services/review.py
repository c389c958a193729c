"""The administrator's decision on a held or flagged registration."""

from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.core.fields import tidy_reason
from registrations.filings.models import Registration
from registrations.filings.operations import removal
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.statuses import Status, Transition
from registrations.journal import services as journal
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator
from registrations.proceedings.operations import docket

_DECISIONS: dict[str, list[Transition]] = {
    Status.HELD: [Transition.APPROVE, Transition.DENY],
    Status.ACTIVE: [Transition.APPROVE, Transition.REMOVE],
    Status.REMOVED: [Transition.RESTORE],
}


def decisions_on(registration: Registration) -> list[Transition]:
    in_question = registration.flagged or registration.status == Status.REMOVED
    if registration.is_copy or registration.removed_by or not in_question:
        return []
    return _DECISIONS.get(registration.status, [])


def review(
    registration_id: str, decision: str, *, version: int, by: User, reason: str = ""
) -> Registration:
    """``version`` is the one that was looked at, so that nothing unseen is approved."""
    require_administrator(by)
    reason = tidy_reason(reason)
    with journal.change(by=by, reason=reason) as change:
        registration = Registration.get(registration_id)
        _require_decidable(registration, decision, version)
        move, was = Transition(decision), registration.status
        if move in (Transition.DENY, Transition.REMOVE):
            if not reason:
                raise InvalidError("Give a reason. Its owner is sent it.", field="reason")
        else:
            registration.cleared_flags += registration.record["flags"]
            registration.record |= {"flags": []}
        if move is Transition.REMOVE:
            removal.remove(change, registration)
        elif move is Transition.RESTORE:
            removal.restore(change, registration)
        else:
            apply_transition(change, registration, move, registration.record)
            if move is Transition.DENY:
                docket.withdraw_pending(change, registration.id)
            if registration.status != was:
                removal.notify_decision(change, registration, move)
    return registration


def _require_decidable(registration: Registration, decision: str, version: int) -> None:
    if registration.is_copy:
        raise ForbiddenError(f"{registration.administrator} reviews its own registrations.")
    if registration.record["version"] != version:
        raise ConflictError("This registration has changed since you opened it. Look at it again.")
    if decision not in decisions_on(registration):
        raise ConflictError("That decision is not open for this registration.")
