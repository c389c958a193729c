"""Making a claim, and opening the case where it must be answered."""

from typing import Any

from django.conf import settings

from registrations.claims import selectors
from registrations.claims.deadlines import business_days_after
from registrations.claims.models import SUBJECTS, Claim, SentClaimFields
from registrations.claims.operations import open_cases
from registrations.core.errors import ConflictError, InvalidError, NotFoundError
from registrations.core.fields import Record, read_fields
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.incumbents.facilities import get_facility
from registrations.incumbents.selectors import get_transmitter
from registrations.journal import services as journal
from registrations.notices.confirmations import ask_to_confirm
from registrations.notices.mail import notify
from registrations.organisations.models import User


def file_claim(sent: Any, *, by: User | str) -> Claim:
    """``by`` is an account, or a visitor's confirmed address. Protection stays meanwhile."""
    fields = _read(sent)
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
    ask_to_confirm(email, "claim", sent, about=_read(sent)["title"])


def title_of(what: str, subject: str) -> str:
    if what == "registration":
        return Registration.get(subject).title
    if what == "station":
        return str(get_transmitter(subject))
    facility = get_facility(subject)
    return f"{facility.zone.source.name}, {facility.service}"


def _read(sent: Any) -> Record:
    fields = read_fields(SentClaimFields, sent, strict=True)
    what = next(name for name in SUBJECTS if name in fields)
    try:
        return fields | {"title": title_of(what, fields[what])}
    except NotFoundError as error:
        raise InvalidError(str(error), field=what, code="not_found") from None
