"""Apply the Commission's decision to one of our proceedings, under the journal's lock."""

from datetime import datetime

from registrations.core.errors import ConflictError
from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import Status, Transition
from registrations.filings.validation.flags import SANCTION_FLAG_CODES, with_codes, with_contact_of
from registrations.journal.services import Change
from registrations.notices import outbox
from registrations.notices.mail import notify
from registrations.notices.models import Topic
from registrations.proceedings.models import Proceeding, ProceedingStatus


def require_decidable(proceeding: Proceeding, at: datetime) -> None:
    """Raise `ConflictError` unless the proceeding is pending and its comments closed by `at`."""
    if not proceeding.is_pending:
        raise ConflictError(f"This request was already {proceeding.status}.", code="not_on_notice")
    if at < proceeding.closes:
        raise ConflictError(
            f"The public may comment until {proceeding.closes:%B %-d, %Y, %H:%M} UTC, so this "
            "cannot be decided before then.",
            code="comments_open",
        )


def apply_decision(change: Change, proceeding: Proceeding, decision: Record) -> None:
    """Close the proceeding, and grant or deny its registration.

    Denying a renewal or an amendment leaves the existing grant as it is.
    """
    # A peer's clock may be ahead of ours, and a decision cannot date from the future.
    decided_at = min(datetime.fromisoformat(decision["at"]), change.at)
    require_decidable(proceeding, decided_at)
    registration = Registration.get(proceeding.registration_id)
    proceeding.set_record(proceeding.record | {"status": decision["outcome"], "decision": decision})
    change.save(decision["outcome"], proceeding)
    if proceeding.status == ProceedingStatus.GRANTED:
        _adopt_proposal(change, registration, proceeding, decided_at)
    elif registration.status == Status.ON_NOTICE:
        apply_transition(change, registration, Transition.DENY, registration.record)
    notify(owners_of(registration.id), "decided", proceeding=proceeding, registration=registration)
    outbox.queue(Topic.FOLLOW_UP)


def grant_of(proceeding: Proceeding) -> Record:
    """Return the `grant` field for the registration of a granted proceeding."""
    decision = proceeding.record["decision"]
    source = {name: decision[name] for name in ("order", "file_number") if name in decision}
    return {"proceeding": proceeding.id, "granted": decision["at"], **source}


def _adopt_proposal(
    change: Change, registration: Registration, granted: Proceeding, at: datetime
) -> None:
    """Make the granted proposal the registration's record, keeping the current contact."""
    kind = registration.definition
    record: Record = with_contact_of(granted.record["proposal"], registration.record) | {
        "grant": grant_of(granted),
        "expires": stamp(at + kind.term) if kind.term else None,
    }
    # The Commission saw these flags on the notice, so its grant settles them.
    registration.cleared_flags += with_codes(record["flags"], *SANCTION_FLAG_CODES)
    registration.held_amendment = None
    apply_transition(change, registration, Transition.GRANT, record)
    if kind.follows_imports:
        # The station that the site receives may have changed while the request was on notice.
        outbox.queue(Topic.IMPORTED)
