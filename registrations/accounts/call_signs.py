"""Prove that an organisation holds a call sign.

The licensee confirms it, by a link that is mailed to its address in ULS. Where the FCC's data has
no address, the administrator decides on the organisation's evidence.
"""

from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from protection.call_signs import call_sign_family
from registrations.core.errors import ConflictError, InvalidError, NotFoundError
from registrations.core.fields import CallSign, Fields, Prose, Text, read_fields
from registrations.filings.operations.removal import queue_screening
from registrations.filings.services.scheduled import screen_call_sign
from registrations.filings.validation import licensees
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import licences_in
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.notices import confirmations, outbox
from registrations.notices.mail import notify
from registrations.notices.models import Topic
from registrations.organisations.models import CallSignProof, Organisation, ProofStatus, Role, User
from registrations.organisations.permissions import require_administrator
from registrations.organisations.selectors import staff
from registrations.runtime.engine import current_engine

MAX_PENDING = 100
_LINK_SUBJECT = "call sign"


class ProofRequestFields(Fields):
    call_sign = CallSign()
    evidence = Prose(
        2000,
        required=False,
        allow_blank=True,
        help_text="How the administrator can check that you hold it. It is not public.",
    )


class _ReasonFields(Fields):
    reason = Text(500, error_messages={"blank": "Give the reason. The organization will see it."})


def proofs_of(user: User) -> QuerySet[CallSignProof]:
    return CallSignProof.objects.filter(organisation=user.organisation_id)


def awaiting_decision() -> QuerySet[CallSignProof]:
    """Return the pending requests for which no link could be mailed to the licensee."""
    return CallSignProof.objects.filter(status=ProofStatus.PENDING, mailed_to="")


def get_proof(proof_id: int) -> CallSignProof:
    if proof := CallSignProof.objects.filter(pk=proof_id).first():
        return proof
    raise NotFoundError("There is no such request.", code="not_found")


def ask(sent: Any, *, by: User) -> tuple[CallSignProof, bool]:
    """Ask to prove a call sign. Return the request, and whether it is the first for that call sign.

    Asking again mails a new link, or passes new evidence to the administrator.
    """
    fields = read_fields(ProofRequestFields, sent, strict=True)
    call_sign, is_listed = _listed_spelling(fields["call_sign"])
    with journal.locked():
        proof, is_new = _get_or_create(by.organisation, call_sign)
        if proof.status == ProofStatus.PROVED:
            return proof, False
        if proofs_of(by).filter(status=ProofStatus.PENDING).count() > MAX_PENDING:
            raise ConflictError(f"Up to {MAX_PENDING} call signs can wait for an answer.")
        evidence = fields.get("evidence") or proof.evidence
        is_news = is_new or proof.status == ProofStatus.REFUSED or evidence != proof.evidence
        proof.status = ProofStatus.PENDING
        proof.asked = timezone.now()
        proof.evidence = evidence
        proof.reason = ""
        proof.was_listed = is_listed
        proof.mailed_to = _licensee_address(call_sign)
        proof.save()
        if proof.mailed_to:
            link = {"proof": proof.pk, "by": by.email}
            confirmations.ask_to_confirm(
                proof.mailed_to, _LINK_SUBJECT, link, "prove_call_sign", proof=proof, by=by
            )
        if is_news and (evidence or not proof.mailed_to):
            notify(staff(Role.ADMINISTRATOR), "call_sign_asked", proof=proof)
        record_action(Subject.CALL_SIGN, proof, "asked for", by=by)
    return proof, is_new


def open_link(token: str) -> tuple[CallSignProof, str]:
    """Return the request that a mailed link is about, and the address of the account that asked."""
    link = confirmations.get_unconfirmed(token, among=[_LINK_SUBJECT])
    return get_proof(link.sent["proof"]), link.sent["by"]


def answer_link(token: str, *, confirms: bool) -> CallSignProof:
    """Record the licensee's answer. A link can be used once, and only while its request is open."""
    with journal.locked():
        link = confirmations.get_unconfirmed(token, among=[_LINK_SUBJECT])
        proof = get_proof(link.sent["proof"])
        if link.became or proof.status != ProofStatus.PENDING:
            raise ConflictError("This request has already been answered.", code="already_decided")
        if link.email != _licensee_address(proof.call_sign):
            raise ConflictError("The license no longer has this address, so the link has ended.")
        link.became = "answered"
        link.save(update_fields=["became"])
        verb = "confirmed" if confirms else "refused"
        reason = f"The licensee {verb} it, from its address in the FCC's data."
        _decide(proof, proved=confirms, by=link.email, reason=reason)
    screen_call_sign(proof.organisation_id, proof.family)
    return proof


def decide(proof_id: int, *, proved: bool, by: User | None, reason: str) -> CallSignProof:
    """Vouch for a request, refuse it, or take back a proof, as the administrator."""
    require_administrator(by)
    reason = read_fields(_ReasonFields, {"reason": reason})["reason"]
    with journal.locked():
        proof = get_proof(proof_id)
        _decide(proof, proved=proved, by=by, reason=reason)
    screen_call_sign(proof.organisation_id, proof.family)
    return proof


def decide_unasked(
    typed: str, organisation: Organisation, *, proved: bool, by: User | None, reason: str
) -> CallSignProof:
    """Decide on a call sign, whether or not the organisation has asked for it."""
    require_administrator(by)
    read_fields(_ReasonFields, {"reason": reason})
    fields = read_fields(ProofRequestFields, {"call_sign": typed})
    call_sign, is_listed = _listed_spelling(fields["call_sign"])
    with journal.locked():
        proof, _ = _get_or_create(organisation, call_sign)
        # The administrator may vouch for a licence that the FCC's data has dropped by mistake.
        CallSignProof.objects.filter(pk=proof.pk).update(was_listed=is_listed)
    return decide(proof.pk, proved=proved, by=by, reason=reason)


def _decide(proof: CallSignProof, *, proved: bool, by: User | str | None, reason: str) -> None:
    proof.status = ProofStatus.PROVED if proved else ProofStatus.REFUSED
    proof.reason = reason
    proof.save(update_fields=["status", "reason"])
    record_action(Subject.CALL_SIGN, proof, proof.status, by=by, reason=reason)
    notify(proof.organisation.members.all(), "call_sign_decided", proof=proof)
    # The caller screens the records at once. This makes sure of it, should the caller crash.
    queue_screening(proof.organisation_id)
    outbox.queue(Topic.FOLLOW_UP)


def _get_or_create(organisation: Organisation, call_sign: str) -> tuple[CallSignProof, bool]:
    return CallSignProof.objects.get_or_create(
        organisation=organisation,
        call_sign=call_sign,
        defaults={"family": call_sign_family(call_sign)},
    )


def _listed_spelling(typed: str) -> tuple[str, bool]:
    """Return the call sign as the FCC's data spells it, and whether that data has it at all."""
    matches = licensees.matching_call_signs(typed, current_engine())
    if len(matches) > 1:
        raise InvalidError(
            f"{typed} could be {' or '.join(sorted(matches))}. Give its suffix too.",
            field="call_sign",
            code="ambiguous_station",
        )
    return (matches[0], True) if matches else (typed, False)


def _licensee_address(call_sign: str) -> str:
    licences = licences_in(Licence.CALL_SIGN_SERVICES).filter(call_sign=call_sign)
    return licences.exclude(email="").values_list("email", flat=True).first() or ""
