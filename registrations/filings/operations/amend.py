"""Saving an owner's amendment or an administrator's correction, under the journal's lock."""

from registrations.core.errors import ConflictError
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.statuses import Status, Transition
from registrations.filings.validation import drafts
from registrations.journal import services as journal
from registrations.journal.lock import require_lock
from registrations.proceedings.operations import docket


def apply_amendment(
    change: journal.Change,
    registration: Registration,
    transition: Transition,
    amendment: drafts.Amendment,
) -> None:
    """Save the amendment, and keep any pending proceeding in step with it.

    Otherwise a later grant of that proceeding would undo the amendment.
    """
    old_revision = registration.revision
    if not amendment.contact_only:
        # This amendment takes the place of any that is held.
        registration.held_amendment = None
    apply_transition(change, registration, transition, amendment.record)
    if registration.revision == old_revision or amendment.contact_only:
        return
    if registration.status == Status.ON_NOTICE:
        docket.revise_proposal(change, registration.record, asks_more=amendment.asks_more)
    elif transition is Transition.CORRECT:
        docket.withdraw_pending(change.because("The registration was corrected."), registration.id)
    else:
        docket.require_none_pending(registration.id)


def reload_unchanged(seen: Registration) -> Registration:
    """Reload a registration that was read before the lock was taken.

    Raise `ConflictError` if it has changed since, because the checks made on it are out of date.
    """
    require_lock()
    registration = Registration.get(seen.id)
    if registration.revision != seen.revision:
        raise ConflictError(
            "Someone changed this registration at the same moment. Look at it, and try again.",
            code="changed_meanwhile",
        )
    return registration
