"""Hold back a visitor's comment or claim until the visitor has confirmed an e-mail address."""

import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from registrations.core.errors import NotFoundError, RateLimitError
from registrations.core.fields import Record
from registrations.core.hashing import hash_of
from registrations.notices.mail import notify
from registrations.notices.models import Unconfirmed

LINK_LIFETIME = timedelta(days=7)
# This limit stops anyone from using the forms to flood someone else's inbox.
MAX_LINKS_PER_HOUR = 5


@transaction.atomic
def ask_to_confirm(email: str, what: str, sent: Record, *, about: str) -> None:
    """Store what a visitor sent, and mail them a link that will file it.

    `what` is "claim" or "comment". `about` names its subject in the e-mail.
    """
    email = email.lower()
    Unconfirmed.objects.filter(created__lt=timezone.now() - LINK_LIFETIME).delete()
    _require_below_hourly_limit(email)
    token = secrets.token_urlsafe(32)
    Unconfirmed.objects.create(sha256=hash_of(token), email=email, what=what, sent=sent)
    notify([email], "confirm", what=what, about=about, token=token, days=LINK_LIFETIME.days)


def get_unconfirmed(token: str) -> Unconfirmed:
    """Return the submission that a mailed link names, or raise `NotFoundError`."""
    unexpired = Unconfirmed.objects.filter(created__gte=timezone.now() - LINK_LIFETIME)
    if submission := unexpired.filter(sha256=hash_of(token)).first():
        return submission
    raise NotFoundError(
        f"This link is incomplete, or over {LINK_LIFETIME.days} days old. Send the form again."
    )


def _require_below_hourly_limit(email: str) -> None:
    hour_ago = timezone.now() - timedelta(hours=1)
    unfollowed = Unconfirmed.objects.filter(email=email, became="", created__gt=hour_ago)
    sent_at = sorted(unfollowed.values_list("created", flat=True))
    if len(sent_at) >= MAX_LINKS_PER_HOUR:
        raise RateLimitError(
            f"We have sent this address {MAX_LINKS_PER_HOUR} links in the last hour. "
            "Follow those first.",
            field="email",
            code="too_often",
            retry_after_seconds=(sent_at[-MAX_LINKS_PER_HOUR] - hour_ago).total_seconds(),
        )
