"""Every type of record that replicates, and what we do when a peer's arrive."""

from collections.abc import Collection

from registrations.claims.filing import open_cases
from registrations.claims.models import Case, Claim
from registrations.filings.models import Registration
from registrations.filings.upkeep import compare_devices
from registrations.journal import writing as journal
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.orders import obeying
from registrations.orders.models import Order, Receipt
from registrations.proceedings.models import Comment, Proceeding
from registrations.published import Published
from registrations.usage.models import Tally

TYPES: dict[str, type[Published]] = {
    model.record_type: model
    for model in (Registration, Proceeding, Comment, Claim, Case, Order, Receipt, Tally)
}


def act_on_arrivals(*, since_revision: int, relaying: Collection[str]) -> None:
    """In the transaction that takes them in, so that none is ever held without its effect."""
    compare_devices(since_revision)
    with journal.change(by=None) as change:
        obeying.take_in(change, relaying)
        obeying.lay_over_copies(change, relaying)
        open_cases(change)
        outbox.queue(Topic.FOLLOW_UP)
