"""Reminders, escalation and outcomes. Each administrator mails those whose addresses it has."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from registrations.claims import selectors
from registrations.claims.deadlines import business_days_after
from registrations.claims.models import Claim, ClaimStatus
from registrations.claims.operations import note
from registrations.core.timestamps import stamp
from registrations.filings.selectors import owners_of
from registrations.journal import services as journal
from registrations.notices.mail import notify, notify_once
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff

_REMIND_DAYS_AHEAD = 2
_REMIND_EVERY = timedelta(days=7)


def follow_up() -> None:
    now, claims = timezone.now(), selectors.newest_first()
    ours = selectors.open_claims().filter(holder=settings.TVWS_CODE)
    soon = ours.filter(due__gt=now, due__lte=business_days_after(now, _REMIND_DAYS_AHEAD))
    notify_once(soon.filter(filed__lte=now - timedelta(days=1)), "due_soon", _remind)
    for claim in ours.filter(due__lte=now):
        _escalate(claim)
        weeks = (now - claim.due) // _REMIND_EVERY
        notify_once(ours.filter(id=claim.id), f"overdue.{weeks}", _remind)
    # Not left to the holder, which may be the one that is down or not answering.
    notify_once(selectors.overdue(), "escalated", _tell_commission)
    notify_once(claims.filter(case__referred=True), "referred", _pass_on_referral)
    closed = claims.filter(email__gt="", case__status__in=ClaimStatus.values[1:])
    notify_once(
        closed, "resolved", lambda claim: notify([claim.email], "claim_resolved", claim=claim)
    )


def _escalate(seen: Claim) -> None:
    if seen.case and not seen.case.record["escalated"]:
        with journal.change(by=None, reason="It was still open at its deadline.") as change:
            claim = selectors.get_claim(seen.id)
            if claim.is_open and claim.case and not claim.case.record["escalated"]:
                note(change, claim, "escalated", escalated=stamp(change.at))


def _remind(claim: Claim) -> None:
    notify(staff(Role.ADMINISTRATOR), "claim_reminder", claim=claim)
    if claim.case and not claim.case.record["answers"] and not claim.is_overdue:
        notify(owners_of(claim.subject), "claim_reminder", claim=claim, to_owner=True)


def _tell_commission(claim: Claim) -> None:
    notify([*staff(Role.COMMISSION), claim.email], "claim_escalated", claim=claim)


def _pass_on_referral(claim: Claim) -> None:
    notify(staff(Role.COMMISSION), "claim_referred", claim=claim)
