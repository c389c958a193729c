"""Record in the audit trail the actions that change no published record."""

from enum import StrEnum

from django.conf import settings

from registrations.journal.models import LocalAction
from registrations.organisations.models import User

# The roles of those who act without an account.
SHELL = "shell"
LICENSEE = "licensee"


class Subject(StrEnum):
    """The types of thing that an action can be about."""

    ACCOUNT = "account"
    ORGANISATION = "organization"
    KEY = "key"
    CALL_SIGN = "call sign"
    PEER = "peer"
    DATA = "data"
    ALARM = "alarm"
    DATABASE = "database"


def record_action(
    subject: Subject, name: object, action: str, *, by: User | str | None, reason: str = ""
) -> None:
    """Note what was done, in the transaction that does it.

    `by` is an account, a licensee's e-mail address, or None for a command that was run in a shell.
    """
    if isinstance(by, User):
        role, actor = by.role, by.email
    else:
        role, actor = (LICENSEE, by) if by else (SHELL, "")
    LocalAction.objects.create(
        administrator=settings.TVWS_CODE,
        role=role,
        actor=actor,
        record_type=subject,
        record_id=str(name)[:254],
        action=action,
        reason=reason,
    )
