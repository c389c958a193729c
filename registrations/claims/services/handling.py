"""What the owner and the administrator do with a claim against something that we hold."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from django.conf import settings

from registrations.claims.models import Claim, ClaimStatus, SentResolutionFields
from registrations.claims.operations import note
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
    with journal.change(by=by) as change:
        claim = _held_here(claim_id)
        if not is_owner(by, claim):
            raise ForbiddenError("Only the record's owner can answer a claim.", code="not_owner")
        text = read_fields(AnswerFields, sent, strict=True)["text"]
        _require_open(claim)
        answers = _case(claim)["answers"]
        if any(each["text"] == text for each in answers):
            raise ConflictError("You have already given this answer.", code="duplicate")
        if len(answers) >= MAX_ANSWERS:
            raise ConflictError(f"A claim takes up to {MAX_ANSWERS} answers.", code="too_many")
        note(change, claim, "answered", answers=[*answers, _remark(change, text)])
        notify(staff(Role.ADMINISTRATOR), "claim_answered", claim=claim, text=text)
    return claim


def resolve(claim_id: str, sent: Any, *, by: User) -> Claim:
    require_administrator(by)
    seen, fields = _held_here(claim_id), read_fields(SentResolutionFields, sent, strict=True)
    _require_open(seen)
    outcome, reason = fields["outcome"], fields["reason"]
    with (
        _remedy(seen, outcome, fields.get("changes")) as carry_out,
        journal.change(by=by, reason=f"Claim {seen.id}: {reason}") as change,
    ):
        _require_open(claim := get_claim(claim_id))
        carry_out(change)
        resolution = {"outcome": outcome, "reason": reason, "at": stamp(change.at)}
        note(change, claim, outcome, resolution=resolution)
        notify(owners_of(claim.subject), "claim_resolved", claim=claim)
    return claim


def reverse(claim_id: str, sent: Any, *, by: User) -> Claim:
    """Puts back what a claim took down, or takes its correction off imported data."""
    require_administrator(by)
    seen, reason = _held_here(claim_id), read_fields(ReasonFields, sent, strict=True)["reason"]
    _require_reversible(seen)
    undo: AbstractContextManager[PreparedChange] = (
        nullcontext(lambda change: removal.restore(change, Registration.get(seen.subject)))
        if seen.about == "registration"
        else corrections.prepare_undo(seen.id)
    )
    with undo as carry_out, journal.change(by=by, reason=f"Claim {seen.id}: {reason}") as change:
        _require_reversible(claim := get_claim(claim_id))
        carry_out(change)
        note(change, claim, "reversed", reversal=_remark(change, reason))
    return claim


def refer(claim_id: str, sent: Any, *, by: User) -> Claim:
    """Only the Commission can mend its own data, for every administrator and for good."""
    require_administrator(by)
    reason = read_fields(ReasonFields, sent, strict=True)["reason"]
    with journal.change(by=by, reason=reason) as change:
        claim = _held_here(claim_id)
        if _case(claim)["referral"]:
            raise ConflictError("This claim has already been referred.", code="duplicate")
        note(change, claim, "referred", referral=_remark(change, reason))
    return claim


def is_owner(user: object, claim: Claim) -> bool:
    if claim.about != "registration":
        return False
    return any(each.belongs_to(user) for each in Registration.objects.filter(id=claim.subject))


def is_reversible(claim: Claim) -> bool:
    imported = claim.about != "registration" and claim.status == ClaimStatus.CORRECTED
    return (imported or claim.status == ClaimStatus.REMOVED) and not _case(claim)["reversal"]


def _remedy(
    claim: Claim, outcome: str, changes: Record | None
) -> AbstractContextManager[PreparedChange]:
    if changes and outcome != ClaimStatus.CORRECTED:
        raise InvalidError("Only a correction takes changes.", field="changes")
    if outcome == ClaimStatus.CORRECTED and not changes:
        _require_mended(claim)
    if outcome != ClaimStatus.REMOVED and not changes:
        return nullcontext(lambda change: None)
    if claim.about != "registration":
        return corrections.prepare_correction(
            claim.about, claim.subject, changes or None, claim=claim.id
        )
    if changes:
        return nullcontext(_correction(Registration.get(claim.subject), changes))

    def remove(change: journal.Change) -> None:
        # Its owner, or another claim, may have got there first.
        if (
            (registration := Registration.get(claim.subject)).status,
            Transition.REMOVE,
        ) in TRANSITIONS:
            removal.remove(change, registration)

    return nullcontext(remove)


def _correction(seen: Registration, changes: Record) -> PreparedChange:
    status_after(seen.status, Transition.CORRECT)
    try:
        amendment = drafts.check_amendment(seen, changes)
    except InvalidError as error:
        raise error.within("changes") from None
    if amendment.asks_more:
        raise InvalidError(
            "That is more than was put before the Commission. Its owner must ask for it.",
            field="changes",
            code="needs_grant",
        )

    def correct(change: journal.Change) -> None:
        registration = reload_unchanged(seen)
        apply_amendment(change, registration, Transition.CORRECT, amendment)
        if registration.revision == seen.revision:
            raise InvalidError(
                "These changes leave it as it is.", field="changes", code="no_change"
            )

    return correct


def _require_mended(claim: Claim) -> None:
    """A claim is corrected without changes only when its owner, or its source, has made them."""
    if claim.about == "registration":
        versions = entries_about(claim.holder, Registration.record_type, claim.subject)
        opened = entries_about(claim.holder, "case", _case(claim)["id"])[0]
        mended = versions.filter(serial__gt=opened.serial).exists()
    else:
        mended = history_of(claim.subject).filter(at__gt=claim.filed).exists()
    if not mended:
        raise InvalidError(
            "The record has not changed since the claim. Give the changes that correct it.",
            field="changes",
            code="required",
        )


def _held_here(claim_id: str) -> Claim:
    claim = get_claim(claim_id)
    if claim.holder != settings.TVWS_CODE:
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


def _case(claim: Claim) -> Record:
    assert claim.case
    return dict(claim.case.record)


def _remark(change: journal.Change, text: str) -> Record:
    return {"text": text, "at": stamp(change.at)}
