"""The steps that every change to a registration shares. They run under the journal's lock."""

from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import Status, Transition, status_after
from registrations.filings.validation import flags
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.journal.services import Change
from registrations.notices.mail import notify


def apply_transition(
    change: Change,
    registration: Registration,
    move: Transition,
    record: Record,
    to: Status | None = None,
) -> None:
    usual = status_after(registration.record["status"], move)
    status = to or usual
    version = registration.record["version"] + 1
    registration.fingerprint = fingerprint_of(record)
    registration.set_record(
        record | {"status": status.value, "version": version, "updated": stamp(change.at)}
    )
    change.save(move.value, registration)


def save_if_changed(
    change: Change, registration: Registration, move: Transition, record: Record
) -> None:
    """Unless nothing differs. A held one is released once nothing holds it."""
    if (record := without_cleared_flags(registration, record)) == registration.record:
        return
    apply_transition(change, registration, move, record)
    if registration.status == Status.HELD and not flags.holding(record["flags"]):
        apply_transition(change, registration, Transition.RELEASE, registration.record)


def without_cleared_flags(registration: Registration, record: Record) -> Record:
    return record | {"flags": [f for f in record["flags"] if f not in registration.cleared_flags]}


def notify_owners(registration: Registration, template: str, **context: object) -> None:
    notify(owners_of(registration.id), template, registration=registration, **context)
