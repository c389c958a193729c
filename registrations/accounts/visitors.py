"""File a visitor's claim or comment once the mailed link has been followed."""

from collections.abc import Callable

from registrations.journal import services as journal
from registrations.notices.confirmations import get_unconfirmed
from registrations.notices.models import Unconfirmed


def confirm(token: str, file: Callable[[Unconfirmed], str]) -> Unconfirmed:
    """``file`` gives the id of the record that it makes. Following a link again makes no other."""
    with journal.locked():
        found = get_unconfirmed(token)
        if not found.became:
            found.became = file(found)
            found.save(update_fields=["became"])
    return found
