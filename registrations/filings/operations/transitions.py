"""Saving a new version of a registration, under the journal's lock."""

from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import Status, Transition, status_after
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.filings.validation.flags import holding_flags
from registrations.journal.services import Change
from registrations.notices.mail import notify


def apply_transition(
    change: Change,
    registration: Registration,
    transition: Transition,
    record: Record,
    to: Status | None = None,
) -> None:
    """Save `record` as the registration's next version, and add it to the journal.

    Raise `ConflictError` if the registration's status does not allow the transition. `to`
    replaces the status that the transition usually leads to.
    """
    usual_status = status_after(registration.record["status"], transition)
    status = to or usual_status
    version = registration.record["version"] + 1
    registration.fingerprint = fingerprint_of(record)
    registration.set_record(
        record | {"status": status.value, "version": version, "updated": stamp(change.at)}
    )
    change.save(transition.value, registration)


def save_if_changed(
    change: Change, registration: Registration, transition: Transition, record: Record
) -> None:
    """Apply the transition, unless the record is unchanged.

    A held registration is released as soon as it has no holding flag left.
    """
    record = without_cleared_flags(registration, record)
    if record == registration.record:
        return
    apply_transition(change, registration, transition, record)
    if registration.status == Status.HELD and not holding_flags(record["flags"]):
        apply_transition(change, registration, Transition.RELEASE, registration.record)


def without_cleared_flags(registration: Registration, record: Record) -> Record:
    """Return the record without the flags that the administrator has already accepted."""
    flags = [flag for flag in record["flags"] if flag not in registration.cleared_flags]
    return record | {"flags": flags}


def notify_owners(registration: Registration, template: str, **context: object) -> None:
    notify(owners_of(registration.id), template, registration=registration, **context)
