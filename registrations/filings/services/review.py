"""The administrator's review of a held, flagged or removed registration."""

from collections.abc import Mapping

from registrations.core.errors import ConflictError, ForbiddenError, InvalidError, RefusalError
from registrations.core.fields import tidy_reason
from registrations.filings.models import Registration
from registrations.filings.operations import removal
from registrations.filings.operations.transitions import (
    apply_transition,
    drop_held_amendment,
    notify_owners,
    take_held_amendment,
)
from registrations.filings.screening.screen import Screening
from registrations.filings.statuses import Status, Transition
from registrations.filings.validation.flags import (
    SANCTION_FLAG_CODES,
    FlagCode,
    with_codes,
    without_codes,
)
from registrations.journal import services as journal
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator
from registrations.proceedings.operations import docket
from registrations.runtime.engine import current_engine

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
    if registration.held_amendment:
        return [Transition.APPROVE, Transition.DENY, Transition.REMOVE]
    return _DECISIONS.get(registration.status, [])


def review(
    registration_id: str, decision: str, *, version: int, by: User, reason: str = ""
) -> Registration:
    """Apply one of the decisions that `decisions_on` offers.

    `version` is the one that the reviewer looked at, so that no unseen change is approved.
    """
    require_administrator(by)
    reason = tidy_reason(reason)
    screening = Screening(current_engine())
    with journal.change(by=by, reason=reason) as change:
        registration = Registration.get(registration_id)
        _require_decidable(registration, decision, version)
        transition = Transition(decision)
        if transition in (Transition.DENY, Transition.REMOVE) and not reason:
            raise InvalidError(
                "Give a reason. It is sent to the registration's owner.", field="reason"
            )
        if transition is Transition.APPROVE:
            _approve(change, registration, screening)
        elif transition is Transition.DENY:
            _deny(change, registration)
        elif transition is Transition.REMOVE:
            removal.remove(change, registration)
        else:
            _restore(change, registration)
    return registration


def review_all(
    versions: Mapping[str, int], *, approve: bool, by: User, reason: str = ""
) -> dict[str, Registration | RefusalError]:
    """Approve or reject each registration, which is given with the version that was seen.

    Rejecting denies what is held, and removes what is in force. One refusal does not stop the rest.
    """
    require_administrator(by)
    if not (approve or tidy_reason(reason)):
        raise InvalidError("Give a reason. It is sent to each owner.", field="reason")
    outcomes: dict[str, Registration | RefusalError] = {}
    for registration_id, version in versions.items():
        try:
            decision = _decision_in_bulk(Registration.get(registration_id), approve=approve)
            outcomes[registration_id] = review(
                registration_id, decision, version=version, by=by, reason=reason
            )
        except RefusalError as error:
            outcomes[registration_id] = error
    return outcomes


def _decision_in_bulk(registration: Registration, *, approve: bool) -> Transition:
    if not approve:
        is_deniable = Transition.DENY in decisions_on(registration)
        return Transition.DENY if is_deniable else Transition.REMOVE
    held = registration.held_amendment or {"flags": []}
    if with_codes([*registration.record["flags"], *held["flags"]], *SANCTION_FLAG_CODES):
        raise ConflictError("It may undo a removal or a bar, so approve it on its own page.")
    return Transition.APPROVE


def _approve(change: journal.Change, registration: Registration, screening: Screening) -> None:
    """Accept the flags that the reviewer saw. It stays held if screening now finds another."""
    had_amendment = bool(registration.held_amendment)
    was_held = registration.status == Status.HELD
    seen = registration.record["flags"]
    record = take_held_amendment(registration)
    for each in without_codes([*seen, *record["flags"]], FlagCode.AMENDMENT_HELD):
        if each not in registration.cleared_flags:
            registration.cleared_flags.append(each)
    apply_transition(change, registration, Transition.APPROVE, record, screening=screening)
    if was_held and registration.is_active:
        removal.notify_decision(change, registration, Transition.APPROVE)
    elif had_amendment and not registration.held_amendment:
        notify_owners(registration, "amendment_reviewed", approved=True, reason=change.reason)


def _restore(change: journal.Change, registration: Registration) -> None:
    # Restoring accepts the flags, unless they were holding it and have yet to be reviewed.
    if removal.status_before_removal(registration) != Status.HELD:
        registration.cleared_flags += registration.record["flags"]
    record = registration.record
    flags = [each for each in record["flags"] if each not in registration.cleared_flags]
    registration.record = record | {"flags": flags}
    removal.restore(change, registration)


def _deny(change: journal.Change, registration: Registration) -> None:
    if registration.held_amendment:
        drop_held_amendment(change, registration)
        notify_owners(registration, "amendment_reviewed", approved=False, reason=change.reason)
    else:
        apply_transition(change, registration, Transition.DENY, registration.record)
        docket.withdraw_pending(change, registration.id)
        removal.notify_decision(change, registration, Transition.DENY)


def _require_decidable(registration: Registration, decision: str, version: int) -> None:
    if registration.is_copy:
        raise ForbiddenError(f"{registration.administrator} reviews its own registrations.")
    if registration.record["version"] != version:
        raise ConflictError("This registration has changed since you opened it. Look at it again.")
    if decision not in decisions_on(registration):
        raise ConflictError("That decision is not open for this registration.")
