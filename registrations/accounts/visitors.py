"""File a visitor's claim or comment once the mailed link has been followed."""

from registrations.claims.services.filing import file_claim
from registrations.journal import services as journal
from registrations.notices.confirmations import get_unconfirmed
from registrations.notices.models import Unconfirmed
from registrations.proceedings.services import file_comment


def confirm(token: str) -> Unconfirmed:
    """File the claim or comment that the link stands for. A second use files nothing more."""
    with journal.locked():
        unconfirmed = get_unconfirmed(token)
        if not unconfirmed.became:
            unconfirmed.became = _file(unconfirmed)
            unconfirmed.save(update_fields=["became"])
    return unconfirmed


def _file(unconfirmed: Unconfirmed) -> str:
    """File the claim or comment, and return its ID."""
    sent = unconfirmed.sent
    if unconfirmed.what == "claim":
        return file_claim(sent, by=unconfirmed.email).id
    return file_comment(sent["proceeding"], sent["comment"], by=unconfirmed.email).id
