"""Telling owners what is about to expire, in one letter for each organisation."""

from datetime import timedelta

from django.db.models import F, Q
from django.utils import timezone

from registrations.filings.kinds import KINDS
from registrations.filings.selectors import own_registrations
from registrations.filings.statuses import Status
from registrations.journal import services as journal
from registrations.notices.mail import notify
from registrations.organisations.models import User

# Nearest first, so that a server which was down through both sends only the later.
DAYS_AHEAD = (7, 30)


def send_expiry_reminders() -> None:
    now, kinds = timezone.now(), [name for name, kind in KINDS.items() if kind.term]
    for days in DAYS_AHEAD:
        ahead = timedelta(days=days)
        due = own_registrations().filter(
            Q(reminded=None) | Q(reminded__lt=F("expires") - ahead),
            status=Status.ACTIVE,
            kind__in=kinds,
            expires__range=(now, now + ahead),
        )
        for organisation in set(due.values_list("organisation", flat=True)):
            with journal.locked():
                theirs = due.filter(organisation=organisation)
                if expiring := list(theirs.order_by("expires", "id")):
                    theirs.update(reminded=now)
                    members = User.objects.filter(organisation=organisation)
                    notify(members, "expiring", registrations=expiring, days=days)
