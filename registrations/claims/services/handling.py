"""Answer, resolve, reverse and refer the claims that this administrator must answer.

Resolving and reversing can be slow, because a corrected station needs a new contour. Both prepare
the change first, then take the journal's lock, check the claim again, and commit the change.
"""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from registrations.claims.models import Case, Claim, ClaimStatus, SentResolutionFields
from registrations.claims.operations import update_case
from registrations.claims.permissions import (
    is_referred,
    is_reversible,
    owns_subject,
)
from registrations.claims.selectors import get_claim
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.core.fields import Fields, Prose, Record, Text, read_fields
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.operations import removal
from registrations.filings.operations.amend import apply_amendment, reload_unchanged
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import TRANSITIONS, Transition, status_after
from registrations.filings.validation import drafts
from registrations.incumbents import corrections
from registrations.incumbents.corrections import PreparedChange
from registrations.incumbents.models import Event
from registrations.incumbents.selectors import history_of
from registrations.journal import services as journal
from registrations.journal.selectors import entries_about
from registrations.notices.mail import notify
from registrations.organisations.models import Role, User
from registrations.organisations.permissions import require_administrator
from registrations.organisations.selectors import staff

MAX_ANSWERS = 20


class AnswerFields(Fields):
    text = Prose(help_text="It is public.", error_messages={"blank": "Write your answer."})


class ReasonFields(Fields):
    reason = Text(500, error_messages={"blank": "Give the reason. It is public."})


def answer(claim_id: str, sent: Any, *, by: User) -> Claim:
    """Add the public answer of the registration's owner to an open claim."""
    with journal.change(by=by) as change:
        claim = _get_claim_handled_here(claim_id)
        if not owns_subject(by, claim):
            raise ForbiddenError("Only the record's owner can answer a claim.", code="not_owner")
        text = read_fields(AnswerFields, sent, strict=True)["text"]
        _require_open(claim)
        answers = claim.case_record["answers"]
        if any(earlier["text"] == text for earlier in answers):
            raise ConflictError("You have already given this answer.", code="duplicate")
        if len(answers) >= MAX_ANSWERS:
            raise ConflictError(f"A claim can have up to {MAX_ANSWERS} answers.", code="too_many")
        update_case(change, claim, "answered", answers=[*answers, _remark(change, text)])
        notify(staff(Role.ADMINISTRATOR), "claim_answered", claim=claim, text=text)
    return claim


def resolve(claim_id: str, sent: Any, *, by: User) -> Claim:
    """Close a claim as corrected, removed or rejected, and change the record to match."""
    require_administrator(by)
    claim = _get_claim_handled_here(claim_id)
    fields = read_fields(SentResolutionFields, sent, strict=True)
    _require_open(claim)
    outcome = fields["outcome"]
    reason = fields["reason"]
    with (
        _prepare_resolution(claim, outcome, fields.get("changes")) as commit,
        journal.change(by=by, reason=f"Claim {claim.id}: {reason}") as change,
    ):
        claim = get_claim(claim_id)
        _require_open(claim)
        commit(change)
        resolution = {"outcome": outcome, "reason": reason, "at": stamp(change.at)}
        update_case(change, claim, outcome, resolution=resolution)
        notify(owners_of(claim.subject), "claim_resolved", claim=claim)
    return claim


def correct(claim_id: str, changes: Record, *, reason: str, by: User) -> Claim:
    """Apply `changes` to the record that the claim is about, and close the claim as corrected."""
    resolution = {"outcome": ClaimStatus.CORRECTED.value, "reason": reason, "changes": changes}
    return resolve(claim_id, resolution, by=by)


def reverse(claim_id: str, sent: Any, *, by: User) -> Claim:
    """Restore the record that a claim removed, or undo its correction of imported data."""
    require_administrator(by)
    claim = _get_claim_handled_here(claim_id)
    reason = read_fields(ReasonFields, sent, strict=True)["reason"]
    _require_reversible(claim)
    with (
        _prepare_reversal(claim) as commit,
        journal.change(by=by, reason=f"Claim {claim.id}: {reason}") as change,
    ):
        claim = get_claim(claim_id)
        _require_reversible(claim)
        commit(change)
        update_case(change, claim, "reversed", reversal=_remark(change, reason))
    return claim


def refer(claim_id: str, sent: Any, *, by: User) -> Claim:
    """Refer a claim to the Commission.

    Only the Commission can correct its own data permanently and for every administrator.
    """
    require_administrator(by)
    reason = read_fields(ReasonFields, sent, strict=True)["reason"]
    with journal.change(by=by, reason=reason) as change:
        claim = _get_claim_handled_here(claim_id)
        if is_referred(claim):
            raise ConflictError("This claim has already been referred.", code="duplicate")
        update_case(change, claim, "referred", referral=_remark(change, reason))
    return claim


def _prepare_resolution(
    claim: Claim, outcome: str, changes: Record | None
) -> AbstractContextManager[PreparedChange]:
    """Check a resolution, and return a context that yields the function that applies it."""
    if changes and outcome != ClaimStatus.CORRECTED:
        raise InvalidError("Changes can be sent only with a correction.", field="changes")
    if outcome == ClaimStatus.REMOVED:
        return _prepare_removal(claim)
    if changes:
        return _prepare_correction(claim, changes)
    if outcome == ClaimStatus.CORRECTED:
        _require_changed_since_claim(claim)
    return nullcontext(lambda change: None)


def _prepare_removal(claim: Claim) -> AbstractContextManager[PreparedChange]:
    if not claim.is_about_registration:
        return corrections.prepare_correction(claim.about, claim.subject, None, claim=claim.id)

    def commit(change: journal.Change) -> None:
        registration = Registration.get(claim.subject)
        # Its owner may already have withdrawn it, or another claim may have removed it.
        if (registration.status, Transition.REMOVE) in TRANSITIONS:
            removal.remove(change, registration)

    return nullcontext(commit)


def _prepare_correction(claim: Claim, changes: Record) -> AbstractContextManager[PreparedChange]:
    if not claim.is_about_registration:
        return corrections.prepare_correction(claim.about, claim.subject, changes, claim=claim.id)
    original = Registration.get(claim.subject)
    amendment = _check_correction(original, changes)

    def commit(change: journal.Change) -> None:
        registration = reload_unchanged(original)
        apply_amendment(change, registration, Transition.CORRECT, amendment)
        if registration.revision == original.revision:
            raise InvalidError(
                "These changes leave it as it is.", field="changes", code="no_change"
            )

    return nullcontext(commit)


def _prepare_reversal(claim: Claim) -> AbstractContextManager[PreparedChange]:
    if not claim.is_about_registration:
        return corrections.prepare_undo(claim.id)
    return nullcontext(lambda change: removal.restore(change, Registration.get(claim.subject)))


def _check_correction(registration: Registration, changes: Record) -> drafts.Amendment:
    """Validate a correction like an amendment, but refuse one that needs the Commission's grant."""
    # This raises an error if the registration's status allows no correction.
    status_after(registration.status, Transition.CORRECT)
    try:
        amendment = drafts.check_amendment(registration, changes)
    except InvalidError as error:
        raise error.within("changes") from None
    if amendment.asks_more:
        raise InvalidError(
            "These changes go beyond what was requested from the Commission. "
            "The registration's owner must ask for them.",
            field="changes",
            code="needs_grant",
        )
    return amendment


def _require_changed_since_claim(claim: Claim) -> None:
    """Raise `InvalidError` unless the record has changed since the claim was received.

    A claim can close as corrected with no changes only if the record's owner, or the FCC's data,
    has already made them.
    """
    if claim.is_about_registration:
        versions = entries_about(claim.holder, Registration.record_type, claim.subject)
        case_opened = entries_about(claim.holder, Case.record_type, claim.case_record["id"])[0]
        has_changed = versions.filter(serial__gt=case_opened.serial).exists()
    else:
        named = corrections.omitted_values(claim.subject)
        events = (
            Event.objects.filter(call_sign=named["call_sign"])
            if named
            else history_of(claim.subject)
        )
        has_changed = events.filter(at__gt=claim.filed).exists()
    if not has_changed:
        raise InvalidError(
            "The record has not changed since the claim. Give the changes that correct it.",
            field="changes",
            code="required",
        )


def _get_claim_handled_here(claim_id: str) -> Claim:
    """Return the claim, or raise `ForbiddenError` if another administrator must answer it."""
    claim = get_claim(claim_id)
    if not claim.is_handled_here:
        raise ForbiddenError(
            f"{claim.holder} holds the record, so this claim is handled there.",
            code="read_only_copy",
        )
    return claim


def _require_open(claim: Claim) -> None:
    if not claim.is_open:
        raise ConflictError(f"This claim is closed, as {claim.status}.", code="already_resolved")


def _require_reversible(claim: Claim) -> None:
    if not is_reversible(claim):
        raise ConflictError("This claim has no removal or correction to undo.", code="wrong_status")


def _remark(change: journal.Change, text: str) -> Record:
    return {"text": text, "at": stamp(change.at)}
