"""All mail leaves through the outbox, so a mail server that is down delays it and loses none."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string

from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.organisations.models import User


def queue_mail(to: str, subject: str, body: str) -> None:
    outbox.queue(Topic.MAIL, to=to, subject=" ".join(subject.split()), body=body)


def notify(users: Iterable[User], template: str, **context: Any) -> None:
    """The first line of ``templates/mail/<template>.txt`` is the subject."""
    context |= {"site_name": settings.TVWS_NAME, "site_url": settings.TVWS_URL}
    subject, _, body = render_to_string(f"mail/{template}.txt", context).strip().partition("\n")
    for user in users:
        if user.is_active:
            queue_mail(user.email, f"[{settings.TVWS_NAME}] {subject}", body.strip() + "\n")


def send_queued() -> None:
    outbox.drain(Topic.MAIL, _send)


def _send(to: str, subject: str, body: str) -> None:
    EmailMessage(subject, body, to=[to]).send()
