"""Hold back a comment, a claim or the proof of a call sign until a mailed link is followed."""

import secrets
from collections.abc import Sequence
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
def ask_to_confirm(
    email: str, what: str, sent: Record, template: str = "confirm", **context: object
) -> None:
    """Store what was sent, and mail the address a link that will confirm it.

    `what` is "claim", "comment" or "call sign". The e-mail's template also gets the `context`.
    """
    email = email.lower()
    Unconfirmed.objects.filter(created__lt=timezone.now() - LINK_LIFETIME).delete()
    _require_below_hourly_limit(email)
    token = secrets.token_urlsafe(32)
    Unconfirmed.objects.create(sha256=hash_of(token), email=email, what=what, sent=sent)
    notify([email], template, what=what, token=token, days=LINK_LIFETIME.days, **context)


def get_unconfirmed(token: str, among: Sequence[str] = ("claim", "comment")) -> Unconfirmed:
    """Return the submission that a mailed link names, or raise `NotFoundError`."""
    unexpired = Unconfirmed.objects.filter(created__gte=timezone.now() - LINK_LIFETIME)
    if submission := unexpired.filter(sha256=hash_of(token), what__in=among).first():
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
