"""Open and update the cases of claims. The caller holds the journal's lock."""

from typing import Any

from django.conf import settings

from registrations.claims import selectors
from registrations.claims.models import Case, Claim
from registrations.core.timestamps import stamp
from registrations.filings.selectors import owners_of
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.mail import notify
from registrations.notices.models import Topic
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff


def open_cases(change: journal.Change) -> None:
    """Open a case for each new claim that we must answer, wherever it was filed."""
    for claim in selectors.awaiting_case():
        case = Case()
        case.set_record(
            {
                "id": claim.case_id,
                "administrator": settings.TVWS_CODE,
                "claim": claim.id,
                "received": stamp(change.at),
                "answers": [],
                "resolution": None,
                "reversal": None,
                "referral": None,
                "escalated": None,
            }
        )
        change.save("received", case)
        notify(staff(Role.ADMINISTRATOR), "claim_received", claim=claim)
        notify(owners_of(claim.subject), "claim_received", claim=claim, to_owner=True)
        outbox.queue(Topic.FOLLOW_UP)


def update_case(change: journal.Change, claim: Claim, action: str, **fields: Any) -> None:
    """Set `fields` in the claim's case, and journal the new version under `action`."""
    assert claim.case
    claim.case.set_record(claim.case.record | fields)
    change.save(action, claim.case)
    outbox.queue(Topic.FOLLOW_UP)
