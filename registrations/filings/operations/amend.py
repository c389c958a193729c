"""Apply an amendment or a correction. The caller holds the journal's lock."""

from registrations.core.errors import ConflictError
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import save_if_changed
from registrations.filings.statuses import Status, Transition
from registrations.filings.validation import drafts
from registrations.journal import services as journal
from registrations.proceedings.operations import docket


def apply_amendment(
    change: journal.Change,
    registration: Registration,
    move: Transition,
    amendment: drafts.Amendment,
) -> None:
    """Keeps any proceeding in step, so that a later grant cannot bring back what was changed."""
    before = registration.revision
    save_if_changed(change, registration, move, amendment.record)
    if registration.revision == before or amendment.contact_only:
        return
    if registration.status == Status.ON_NOTICE:
        docket.revise_proposal(change, registration.record, asks_more=amendment.asks_more)
    elif move is Transition.CORRECT:
        docket.withdraw_pending(change.because("The registration was corrected."), registration.id)
    else:
        docket.require_none_pending(registration.id)


def reload_unchanged(seen: Registration) -> Registration:
    registration = Registration.get(seen.id)
    if registration.revision != seen.revision:
        raise ConflictError(
            "Someone changed this registration at the same moment. Look at it, and try again.",
            code="changed_meanwhile",
        )
    return registration
