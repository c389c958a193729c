"""All mail leaves through the outbox, so a mail server that is down delays it and loses none."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Exists, Model, OuterRef, QuerySet
from django.template.loader import render_to_string

from registrations.notices import outbox
from registrations.notices.models import Told, Topic
from registrations.organisations.models import User

Row = TypeVar("Row", bound=Model)


def queue_mail(to: str, subject: str, body: str) -> None:
    outbox.queue(Topic.MAIL, to=to, subject=" ".join(subject.split()), body=body)


def notify(people: Iterable[User | str], template: str, **context: Any) -> None:
    """Accounts or addresses. The first line of ``templates/mail/<template>.txt`` is the subject."""
    context |= {"site_name": settings.TVWS_NAME, "site_url": settings.TVWS_URL}
    subject, _, body = render_to_string(f"mail/{template}.txt", context).strip().partition("\n")
    addresses = (
        each if isinstance(each, str) else each.is_active and each.email for each in people
    )
    for address in dict.fromkeys(addresses):
        if address:
            queue_mail(address, f"[{settings.TVWS_NAME}] {subject}", body.strip() + "\n")


def notify_once(rows: QuerySet[Row], occasion: str, tell: Callable[[Row], None]) -> None:
    """``tell`` commits with the note that it was done, so it happens once for each row."""
    told = Told.objects.filter(occasion=occasion, about=OuterRef("pk"))
    for row in rows.filter(~Exists(told)):
        with transaction.atomic():
            if Told.objects.get_or_create(occasion=occasion, about=row.pk)[1]:
                tell(row)


def send_queued() -> None:
    outbox.drain(Topic.MAIL, _send)


def _send(to: str, subject: str, body: str) -> None:
    EmailMessage(subject, body, to=[to]).send()
