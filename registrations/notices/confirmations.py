"""A visitor with no account comments or claims by confirming an e-mail address."""

import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from registrations.core.errors import NotFoundError, RateLimitError
from registrations.core.fields import Record
from registrations.core.hashing import hash_of
from registrations.notices.mail import notify
from registrations.notices.models import Unconfirmed

LINK_LIFE = timedelta(days=7)
# So that the form cannot be used to flood somebody's inbox.
MOST_AN_HOUR = 5


@transaction.atomic
def ask_to_confirm(email: str, what: str, sent: Record, *, about: str) -> None:
    email, now = email.lower(), timezone.now()
    Unconfirmed.objects.filter(created__lt=now - LINK_LIFE).delete()
    recent = Unconfirmed.objects.filter(
        email=email, became="", created__gt=now - timedelta(hours=1)
    )
    if recent.count() >= MOST_AN_HOUR:
        raise RateLimitError(
            f"We have sent this address {MOST_AN_HOUR} links in the last hour. Follow those first.",
            field="email",
            code="too_often",
        )
    token = secrets.token_urlsafe(32)
    Unconfirmed.objects.create(sha256=hash_of(token), email=email, what=what, sent=sent)
    notify([email], "confirm", what=what, about=about, token=token, days=LINK_LIFE.days)


def waiting(token: str) -> Unconfirmed:
    fresh = Unconfirmed.objects.filter(created__gte=timezone.now() - LINK_LIFE)
    if found := fresh.filter(sha256=hash_of(token)).first():
        return found
    raise NotFoundError(
        f"This link is incomplete, or over {LINK_LIFE.days} days old. Send the form again."
    )
