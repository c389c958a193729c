"""Removing and restoring a registration that was filed here, under the journal's lock."""

from registrations.core.errors import ConflictError
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import apply_transition, notify_owners
from registrations.filings.selectors import device_registrations
from registrations.filings.statuses import Status, Transition
from registrations.journal.selectors import entries_about
from registrations.journal.services import Change
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.proceedings.models import Purpose
from registrations.proceedings.operations import docket


def remove(change: Change, registration: Registration) -> None:
    """Remove the registration, end any pending proceeding about it, and e-mail its owners."""
    apply_transition(change, registration, Transition.REMOVE, registration.record)
    docket.withdraw_pending(change.because("The registration was removed."), registration.id)
    notify_decision(change, registration, Transition.REMOVE)
    queue_screening(registration.organisation_id)


def queue_screening(organisation_id: int | None) -> None:
    """Have an organization's open registrations screened again, once this change has committed."""
    outbox.queue(Topic.SCREENING, organisation_id=organisation_id)


def restore(change: Change, registration: Registration) -> None:
    """Return a removed registration to the status that it had, and e-mail its owners.

    One that was held or on notice does not become active by being removed and restored.
    """
    if registration.removed_by:
        raise ConflictError(
            f"The Commission removed this registration, by directive {registration.removed_by}. "
            "Only the Commission can lift that.",
            code="under_directive",
        )
    if replacement := replacement_of(registration):
        raise ConflictError(f"This device has registered again. Decide on {replacement} instead.")
    status = status_before_removal(registration)
    apply_transition(change, registration, Transition.RESTORE, registration.record, status)
    if status == Status.ON_NOTICE:
        docket.put_on_notice(change, registration.record, Purpose.NEW)
    notify_decision(change, registration, Transition.RESTORE)
    queue_screening(registration.organisation_id)


def status_before_removal(registration: Registration) -> Status:
    entries = entries_about(registration.administrator, registration.record_type, registration.id)
    statuses = (Status(entry.content["record"]["status"]) for entry in entries.reverse())
    return next(status for status in statuses if status != Status.REMOVED)


def replacement_of(registration: Registration) -> Registration | None:
    """Return another active or held registration of the same device that was filed here."""
    if not registration.identity:
        return None
    for other in device_registrations(registration.identity):
        if not other.is_copy and other.id != registration.id:
            return other
    return None


def notify_decision(change: Change, registration: Registration, transition: Transition) -> None:
    notify_owners(
        registration, "reviewed", decision=transition.value, by=change.role, reason=change.reason
    )
