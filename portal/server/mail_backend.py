"""The mail backend for homes with no `EMAIL_URL`. It saves each message as a file in `mail/`."""

import email
import email.policy
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend

from portal.home import Home


class StoredMessage(NamedTuple):
    to: str
    subject: str
    date: str
    body: str


class HomeFolderBackend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = Home(settings.TVWS_HOME).mail
        folder.mkdir(mode=0o700, exist_ok=True)
        for message in email_messages:
            draft = folder / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.draft"
            draft.write_bytes(message.message().as_bytes())
            draft.rename(draft.with_suffix(".eml"))
        return len(email_messages)


def newest_messages(home: Home, count: int) -> list[StoredMessage]:
    """Return up to `count` of the saved messages, newest first."""
    paths = sorted(home.mail.glob("*.eml"), reverse=True)[:count]
    return [_read_message(path) for path in paths]


def _read_message(path: Path) -> StoredMessage:
    message = email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
    return StoredMessage(message["To"], message["Subject"], message["Date"], message.get_content())
