"""Send reminders about claims, escalate overdue ones, and e-mail their outcomes.

E-mail addresses do not replicate, so each administrator writes only to the people it knows.
"""

from datetime import timedelta
from functools import partial

from django.conf import settings
from django.utils import timezone

from registrations.claims import selectors
from registrations.claims.deadlines import business_days_after
from registrations.claims.models import CLOSED_STATUSES, Claim
from registrations.claims.operations import update_case
from registrations.core.timestamps import stamp
from registrations.filings.selectors import owners_of
from registrations.incumbents.models import Correction
from registrations.journal import services as journal
from registrations.notices.mail import notify, notify_once
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff

_REMIND_BUSINESS_DAYS_AHEAD = 2
# A claim that has just been announced needs no reminder, however near its deadline is.
_MIN_AGE_FOR_REMINDER = timedelta(days=1)
_OVERDUE_REMINDER_INTERVAL = timedelta(days=7)


def follow_up() -> None:
    """Escalate overdue claims, and queue the e-mails that are due. None is sent twice."""
    now = timezone.now()
    open_here = selectors.open_claims().filter(holder=settings.TVWS_CODE)
    due_soon = open_here.filter(
        due__gt=now,
        due__lte=business_days_after(now, _REMIND_BUSINESS_DAYS_AHEAD),
        filed__lte=now - _MIN_AGE_FOR_REMINDER,
    )
    notify_once(due_soon, "due_soon", _remind)
    for claim in open_here.filter(due__lte=now):
        _escalate(claim)
        weeks_overdue = (now - claim.due) // _OVERDUE_REMINDER_INTERVAL
        notify_once(open_here.filter(id=claim.id), f"overdue.{weeks_overdue}", _remind)
    # Every administrator reports every overdue claim, because its holder may be down or silent.
    notify_once(selectors.overdue(), "escalated", _notify_of_escalation)
    claims = selectors.newest_first()
    notify_once(claims.filter(case__referred=True), "referred", _notify_of_referral)
    closed_with_address = claims.filter(email__gt="", case__status__in=CLOSED_STATUSES)
    notify_once(closed_with_address, "resolved", _notify_of_resolution)
    for correction in Correction.objects.exclude(overtaken=[]):
        for number, news in enumerate(correction.overtaken):
            send = partial(_notify_of_overtaking, news=news)
            notify_once(claims.filter(id=correction.claim), f"overtaken.{number}", send)


def _escalate(claim: Claim) -> None:
    """Record in the case, once, that the claim was still open at its deadline."""
    if not _needs_escalation(claim):
        return
    with journal.change(by=None, reason="It was still open at its deadline.") as change:
        # The claim may have changed while we waited for the lock.
        claim = selectors.get_claim(claim.id)
        if _needs_escalation(claim):
            update_case(change, claim, "escalated", escalated=stamp(change.at))


def _needs_escalation(claim: Claim) -> bool:
    return claim.is_open and claim.case is not None and not claim.case.record["escalated"]


def _remind(claim: Claim) -> None:
    """Remind the administrator's staff, and the owner if there is still time for a first answer."""
    notify(staff(Role.ADMINISTRATOR), "claim_reminder", claim=claim)
    if claim.case and not claim.case.record["answers"] and not claim.is_overdue:
        notify(owners_of(claim.subject), "claim_reminder", claim=claim, to_owner=True)


def _notify_of_escalation(claim: Claim) -> None:
    notify([*staff(Role.COMMISSION), claim.email], "claim_escalated", claim=claim)


def _notify_of_referral(claim: Claim) -> None:
    notify(staff(Role.COMMISSION), "claim_referred", claim=claim)


def _notify_of_resolution(claim: Claim) -> None:
    notify([claim.email], "claim_resolved", claim=claim)


def _notify_of_overtaking(claim: Claim, news: str) -> None:
    notify([*staff(Role.ADMINISTRATOR), claim.email], "claim_overtaken", claim=claim, news=news)
