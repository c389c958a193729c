"""The administrator's review of a held, flagged or removed registration."""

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
    """Return the decisions that the administrator can make about this registration now."""
    is_reviewable = registration.flagged or registration.status == Status.REMOVED
    if registration.is_copy or registration.removed_by or not is_reviewable:
        return []
    return _DECISIONS.get(registration.status, [])


def review(
    registration_id: str, decision: str, *, version: int, by: User, reason: str = ""
) -> Registration:
    """Apply one of the decisions that `decisions_on` offers.

    `version` is the one that the reviewer looked at, so that no unseen change is approved.
    """
    require_administrator(by)
    reason = tidy_reason(reason)
    with journal.change(by=by, reason=reason) as change:
        registration = Registration.get(registration_id)
        _require_decidable(registration, decision, version)
        transition = Transition(decision)
        old_status = registration.status
        if transition in (Transition.DENY, Transition.REMOVE):
            if not reason:
                raise InvalidError(
                    "Give a reason. It is sent to the registration's owner.", field="reason"
                )
        else:
            # Approving or restoring accepts the present flags, so they are not raised again.
            registration.cleared_flags += registration.record["flags"]
            registration.record |= {"flags": []}
        if transition is Transition.REMOVE:
            removal.remove(change, registration)
        elif transition is Transition.RESTORE:
            removal.restore(change, registration)
        else:
            apply_transition(change, registration, transition, registration.record)
            if transition is Transition.DENY:
                docket.withdraw_pending(change, registration.id)
            if registration.status != old_status:
                removal.notify_decision(change, registration, transition)
    return registration


def _require_decidable(registration: Registration, decision: str, version: int) -> None:
    if registration.is_copy:
        raise ForbiddenError(f"{registration.administrator} reviews its own registrations.")
    if registration.record["version"] != version:
        raise ConflictError("This registration has changed since you opened it. Look at it again.")
    if decision not in decisions_on(registration):
        raise ConflictError("That decision is not open for this registration.")
