"""File a claim, from an account or from a visitor who confirms an e-mail address."""

from typing import Any

from django.conf import settings

from registrations.claims import selectors
from registrations.claims.deadlines import business_days_after
from registrations.claims.models import (
    Claim,
    ClaimKind,
    SentClaimFields,
    SentOmissionFields,
    subject_type_in,
)
from registrations.claims.operations import open_cases
from registrations.core.errors import ConflictError, InvalidError, NotFoundError
from registrations.core.fields import Record, read_fields
from registrations.core.timestamps import stamp
from registrations.incumbents.corrections import omitted_key
from registrations.journal import services as journal
from registrations.notices.confirmations import ask_to_confirm
from registrations.notices.mail import notify
from registrations.organisations.models import User


def file_claim(sent: Any, *, by: User | str) -> Claim:
    """File a claim, and open its case if we must answer it.

    `by` is an account, or a visitor's confirmed address. The record that the claim is about keeps
    its protection while the claim is open.
    """
    fields = _validate(sent)
    with journal.change(by=by) as change:
        for earlier in selectors.open_claims().filter(email=change.actor):
            if fields.items() <= earlier.record.items():
                raise ConflictError(
                    f"You have already made this claim, as {earlier.id}.", code="duplicate"
                )
        due = business_days_after(change.at, settings.TVWS_CLAIM_DAYS)
        fields |= {"filed": stamp(change.at), "due": stamp(due)}
        claim = Claim.new(change.at, fields, email=change.actor)
        change.save("filed", claim)
        open_cases(change)
        notify([claim.email], "claim_filed", claim=claim)
    return selectors.get_claim(claim.id)


def claim_as_visitor(sent: Record, email: str) -> None:
    """Validate a visitor's claim, and e-mail the link that will file it."""
    ask_to_confirm(email, "claim", sent, about=_validate(sent)["title"])


def _validate(sent: Any) -> Record:
    """Return the claim's validated fields, with the title of the record that it names."""
    if isinstance(sent, dict) and "omitted" in sent:
        return _validate_omission(read_fields(SentOmissionFields, sent, strict=True))
    fields = read_fields(SentClaimFields, sent, strict=True)
    subject_type = subject_type_in(fields)
    try:
        title = selectors.subject_title(subject_type, fields[subject_type])
    except NotFoundError as error:
        raise InvalidError(str(error), field=subject_type, code="not_found") from None
    return fields | {"title": title}


def _validate_omission(sent: Record) -> Record:
    """Return a claim of omission as a claim for a correction, which every peer can read."""
    call_sign, channel = sent["call_sign"], sent["channel"]
    return {
        sent["omitted"]: omitted_key(call_sign, channel),
        "kind": ClaimKind.CORRECTION.value,
        "reason": sent["reason"],
        "title": f"{call_sign}, channel {channel} (omitted)",
    }
