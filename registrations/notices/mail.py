"""Render, queue and send e-mail.

All mail goes through the outbox, so a mail server that is down delays messages and loses none.
"""

import logging
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any, TypeVar

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.message import sanitize_address
from django.db import transaction
from django.db.models import Exists, Model, OuterRef, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone

from registrations.notices import outbox, smtp_errors
from registrations.notices.models import RefusedMessage, Told, Topic
from registrations.notices.smtp_errors import SendFailure
from registrations.organisations.models import User

logger = logging.getLogger(__name__)

Row = TypeVar("Row", bound=Model)

_REFUSALS_KEPT_FOR = timedelta(days=30)


def queue_mail(to: str, subject: str, body: str) -> None:
    """Queue one message. The subject is put on one line, so that it cannot add headers."""
    outbox.queue(Topic.MAIL, to=to, subject=" ".join(subject.split()), body=body)


def notify(people: Iterable[User | str], template: str, **context: Any) -> None:
    """Queue `templates/mail/<template>.txt` for each account or address, once for each address.

    The template's first line is the subject. Deactivated accounts are skipped.
    """
    context |= {"site_name": settings.TVWS_NAME, "site_url": settings.TVWS_URL}
    text = render_to_string(f"mail/{template}.txt", context)
    subject, _, body = text.strip().partition("\n")
    for address in _distinct_addresses(people):
        queue_mail(address, f"[{settings.TVWS_NAME}] {subject}", body.strip() + "\n")


def notify_once(rows: QuerySet[Row], occasion: str, send: Callable[[Row], None]) -> None:
    """Call `send` for each row that has not yet had its e-mail for this occasion.

    The mail that `send` queues commits together with a `Told` row, so it is never queued twice.
    """
    already_sent = Told.objects.filter(occasion=occasion, about=OuterRef("pk"))
    for row in rows.filter(~Exists(already_sent)):
        with transaction.atomic():
            _, is_first = Told.objects.get_or_create(occasion=occasion, about=row.pk)
            if is_first:
                send(row)


def send_queued() -> None:
    """Send the messages that are due. Stop at the first failure of the mail server itself."""
    outbox.drain(Topic.MAIL, _send)


def recent_refusals() -> QuerySet[RefusedMessage]:
    """Return the messages that were refused for good in the last 30 days, newest first."""
    since = timezone.now() - _REFUSALS_KEPT_FOR
    return RefusedMessage.objects.filter(refused__gte=since).order_by("-pk")


def _distinct_addresses(people: Iterable[User | str]) -> list[str]:
    addresses = []
    for person in people:
        if isinstance(person, str):
            addresses.append(person)
        elif person.is_active:
            addresses.append(person.email)
    return [address for address in dict.fromkeys(addresses) if address]


def _send(to: str, subject: str, body: str) -> None:
    """Send a message, or record that it can never be sent. Raise if it should be retried."""
    try:
        sanitize_address(to, settings.DEFAULT_CHARSET)
    except ValueError as error:
        _record_refusal(to, subject, str(error))
        return
    try:
        EmailMessage(subject, body, to=[to]).send()
    except OSError as error:
        cause = smtp_errors.describe(error)
        match smtp_errors.classify(error):
            case SendFailure.PERMANENT:
                _record_refusal(to, subject, cause)
            case SendFailure.SERVER:
                raise outbox.UnavailableError(cause) from error
            case SendFailure.TEMPORARY:
                raise OSError(cause) from error


def _record_refusal(to: str, subject: str, cause: str) -> None:
    logger.error("A message to %s was refused, and will not be tried again: %s", to, cause)
    RefusedMessage.objects.filter(refused__lt=timezone.now() - _REFUSALS_KEPT_FOR).delete()
    RefusedMessage.objects.create(to=to, subject=subject, cause=cause)
