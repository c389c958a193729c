"""Saving a new version of a registration, under the journal's lock.

`apply_transition` is the only way to do so, and it screens every version that leaves a
registration open. Holding never takes protection away: a change to an active registration that
would be held is stored beside it as its `held_amendment`.
"""

from collections.abc import Sequence

from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import Record
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.screening.queries import proofs_in_family
from registrations.filings.screening.screen import Screening
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import OPEN_STATUSES, Status, Transition, status_after
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.filings.validation.flags import (
    SANCTION_FLAG_CODES,
    URGENT_FLAG_CODES,
    Flag,
    FlagCode,
    flag,
    replace_flags,
    with_codes,
    with_contact_of,
    without_codes,
)
from registrations.journal.services import Change
from registrations.notices import outbox
from registrations.notices.mail import notify
from registrations.notices.models import Topic
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff

# These make no new version if they change nothing.
_EDITS = (Transition.AMEND, Transition.CORRECT, Transition.REVISE)
# These are flagged and never held. A grant is the Commission's own decision, and a revision
# follows the Commission's data.
_NEVER_HELD = (Transition.GRANT, Transition.REVISE, Transition.HAND_OVER)
# An approval of one of these flags covers what the reviewer saw, and nothing that is added later.
_APPROVED_AS_IT_WAS = (*SANCTION_FLAG_CODES, FlagCode.HOARDING, FlagCode.UNPROVED_CALL_SIGN)
_MAX_DETAIL_LENGTH = 1000
_LISTED_IN_MAIL = 20


def apply_transition(
    change: Change,
    registration: Registration,
    transition: Transition,
    record: Record,
    to: Status | None = None,
    *,
    screening: Screening | None = None,
) -> None:
    """Screen `record`, save it as the registration's next version, and add it to the journal.

    Raise `ConflictError` if the registration's status does not allow the transition. `to`
    replaces the status that the transition usually leads to.
    """
    usual_status = status_after(registration.record["status"], transition)
    status = to or usual_status
    if status not in OPEN_STATUSES or transition is Transition.HAND_OVER:
        registration.held_amendment = None
    if status not in OPEN_STATUSES:
        _save(change, registration, transition, record, status)
        return

    is_late_renewal = transition is Transition.RENEW and registration.has_expired(change.at)
    is_in_force = registration.is_active and not is_late_renewal
    grows = registration.definition.grows(record, registration.record, change.at)
    accepted = registration.cleared_flags
    if is_late_renewal or (grows and transition is Transition.AMEND):
        accepted = without_codes(accepted, *_APPROVED_AS_IT_WAS)
    screening = screening or Screening()
    record, holding = screening.screen(record, registration.organisation_id, accepted)
    if transition is Transition.RENEW:
        _require_licence(holding)
        if is_in_force:
            holding = without_codes(holding, FlagCode.HOARDING)

    if holding and status == Status.ACTIVE and transition not in _NEVER_HELD:
        if not is_in_force:
            status = Status.HELD
        elif grows:
            _hold_amendment(change, registration, transition, record, holding)
            return
    registration.cleared_flags = accepted
    record = _with_amendment_flag(record, registration)
    if transition not in _EDITS or record != registration.record:
        _save(change, registration, transition, record, status)
    if status == Status.HELD and not holding:
        _save(change, registration, Transition.RELEASE, record, Status.ACTIVE)


def take_held_amendment(registration: Registration) -> Record:
    """Return the version to apply in place of the record, which then has none waiting."""
    record = registration.held_version if registration.held_amendment else registration.record
    registration.held_amendment = None
    return record


def drop_held_amendment(change: Change, registration: Registration) -> None:
    if not registration.held_amendment:
        raise ConflictError("No amendment of this registration is held.", code="wrong_status")
    registration.held_amendment = None
    apply_transition(change, registration, Transition.DROP_AMENDMENT, registration.record)


def _require_licence(holding: list[Flag]) -> None:
    if unknown := with_codes(holding, FlagCode.UNKNOWN_CALL_SIGN):
        raise ConflictError(
            f"{unknown[0]['detail']} A license that has ended cannot be renewed here. "
            "Register under a current call sign, or ask the administrator to review this.",
            field="call_sign",
            code=FlagCode.UNKNOWN_CALL_SIGN.value,
        )


def _hold_amendment(
    change: Change,
    registration: Registration,
    transition: Transition,
    record: Record,
    holding: list[Flag],
) -> None:
    """Keep the registration as it is, but for its contact, and store the record for review."""
    if transition is Transition.CORRECT:
        raise InvalidError(
            f"{holding[0]['detail']} The registration's owner must ask for these changes.",
            field="changes",
            code=holding[0]["code"],
        )
    registration.held_amendment = record
    in_force = with_contact_of(registration.record, record)
    _save(change, registration, Transition.HOLD_AMENDMENT, in_force, Status.ACTIVE)


def _with_amendment_flag(record: Record, registration: Registration) -> Record:
    found = []
    if held := registration.held_amendment:
        reasons = " ".join(each["detail"] for each in held["flags"] if each not in record["flags"])
        detail = f"A change to it is held for review. {reasons}"[:_MAX_DETAIL_LENGTH].strip()
        found.append(flag(FlagCode.AMENDMENT_HELD, detail))
    return record | {"flags": replace_flags(record["flags"], [FlagCode.AMENDMENT_HELD], found)}


def _save(
    change: Change,
    registration: Registration,
    transition: Transition,
    record: Record,
    status: Status,
) -> None:
    before = registration.record
    record = _with_amendment_flag(record, registration)
    envelope = {"status": status.value, "version": before["version"] + 1}
    registration.fingerprint = fingerprint_of(record)
    registration.set_record(record | envelope | {"updated": stamp(change.at)})
    change.save(transition.value, registration)
    tell_holders_soon([registration])
    # The caller of a revision mails the staff once, about all the records that it revised.
    if transition is not Transition.REVISE and needs_attention(registration, before):
        notify_reviewers([registration])


def tell_holders_soon(registrations: Sequence[Registration]) -> None:
    """Wake the task that tells a call sign's proved holder of its use, if any of these has one."""
    families = {each.call_sign for each in registrations} - {""}
    if any(map(proofs_in_family, families)):
        outbox.queue(Topic.FOLLOW_UP)


def needs_attention(registration: Registration, before: Record | None = None) -> bool:
    """Return whether the registration has just been held, or has just gained an urgent flag."""
    if registration.status == Status.HELD:
        return before is None or before["status"] != Status.HELD
    urgent = with_codes(registration.record["flags"], *URGENT_FLAG_CODES)
    old_flags = before["flags"] if before else []
    return registration.is_active and any(each not in old_flags for each in urgent)


def notify_reviewers(registrations: Sequence[Registration]) -> None:
    """Send the administrator's staff one e-mail about these registrations, if there are any."""
    if registrations:
        listed = registrations[:_LISTED_IN_MAIL]
        notify(staff(Role.ADMINISTRATOR), "to_review", listed=listed, count=len(registrations))


def notify_owners(registration: Registration, template: str, **context: object) -> None:
    notify(owners_of(registration.id), template, registration=registration, **context)
