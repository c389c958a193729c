"""Taking a registration of ours down, and putting it back. These run under the journal's lock."""

from registrations.core.errors import ConflictError
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import apply_transition, notify_owners
from registrations.filings.selectors import device_registrations
from registrations.filings.statuses import Status, Transition
from registrations.journal.selectors import entries_about
from registrations.journal.services import Change
from registrations.proceedings.models import Purpose
from registrations.proceedings.operations import docket


def remove(change: Change, registration: Registration) -> None:
    apply_transition(change, registration, Transition.REMOVE, registration.record)
    notify_decision(change, registration, Transition.REMOVE)
    docket.withdraw_pending(change.because("The registration was removed."), registration.id)


def restore(change: Change, registration: Registration) -> None:
    """To the status that it had, so that being removed and restored gains it nothing."""
    if registration.removed_by:
        raise ConflictError(
            f"The Commission removed this registration, by directive {registration.removed_by}. "
            "Only the Commission can lift that.",
            code="under_directive",
        )
    if successor := replacement_of(registration):
        raise ConflictError(f"This device has registered again. Decide on {successor} instead.")
    was = next(
        status
        for entry in entries_about(
            registration.administrator, registration.record_type, registration.id
        ).reverse()
        if (status := entry.content["record"]["status"]) != Status.REMOVED
    )
    apply_transition(change, registration, Transition.RESTORE, registration.record, Status(was))
    if was == Status.ON_NOTICE:
        docket.put_on_notice(change, registration.record, Purpose.NEW)
    notify_decision(change, registration, Transition.RESTORE)


def replacement_of(registration: Registration) -> Registration | None:
    others = device_registrations(registration.identity) if registration.identity else ()
    return next((o for o in others if not o.is_copy and o.id != registration.id), None)


def notify_decision(change: Change, registration: Registration, move: Transition) -> None:
    notify_owners(
        registration, "reviewed", decision=move.value, by=change.role, reason=change.reason
    )
