"""Reminding owners that their registrations are about to expire."""

from datetime import timedelta

from django.db.models import F, Q
from django.utils import timezone

from registrations.filings.kinds import renewable_kind_names
from registrations.filings.selectors import own_registrations
from registrations.filings.statuses import Status
from registrations.journal import services as journal
from registrations.notices.mail import notify
from registrations.organisations.models import User

# The shorter period comes first, so that a server which was down for both sends only one reminder.
DAYS_AHEAD = (7, 30)


def send_expiry_reminders() -> None:
    """Send each organization one e-mail for each period, listing what expires within it."""
    now = timezone.now()
    for days in DAYS_AHEAD:
        ahead = timedelta(days=days)
        due = own_registrations().filter(
            Q(reminded=None) | Q(reminded__lt=F("expires") - ahead),
            status=Status.ACTIVE,
            kind__in=renewable_kind_names(),
            expires__range=(now, now + ahead),
        )
        for organisation in set(due.values_list("organisation", flat=True)):
            with journal.locked():
                theirs = due.filter(organisation=organisation)
                if expiring := list(theirs.order_by("expires", "id")):
                    theirs.update(reminded=now)
                    members = User.objects.filter(organisation=organisation)
                    notify(members, "expiring", registrations=expiring, days=days)
