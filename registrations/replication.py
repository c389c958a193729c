"""Every type of record that replicates, and what we do when a peer's arrive."""

from collections.abc import Collection

from django.conf import settings

from registrations.claims.models import Case, Claim
from registrations.claims.operations import open_cases
from registrations.core.fields import Fields, declared_fields
from registrations.core.hashing import canonical, hash_of
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration, Sighting
from registrations.filings.services.scheduled import flag_duplicate_devices
from registrations.journal import services as journal
from registrations.journal.published import Published
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.orders.models import Order, Receipt
from registrations.orders.operations import enforcement
from registrations.proceedings.models import Comment, Proceeding
from registrations.usage.models import Tally

TYPES: dict[str, type[Published]] = {
    model.record_type: model
    for model in (Registration, Proceeding, Comment, Claim, Case, Order, Receipt, Tally, Sighting)
}


def reader_version() -> str:
    """Changes with the release, and with any type, kind or field that can be read."""
    shapes: dict[str, type[Fields]] = {name: kind.record_serializer for name, kind in KINDS.items()}
    shapes |= {name: each.signed for name, each in TYPES.items() if each is not Registration}
    fields = {name: list(declared_fields(shape)) for name, shape in shapes.items()}
    return hash_of(canonical([settings.TVWS_VERSION, fields]))


def process_peer_records(*, since_revision: int, relaying: Collection[str]) -> None:
    """In the transaction that takes them in, so that none is ever held without its effect."""
    flag_duplicate_devices(since_revision)
    with journal.change(by=None) as change:
        enforcement.process_peer_orders(change, relaying)
        enforcement.apply_overlays(change, relaying, since_revision)
        open_cases(change)
        outbox.queue(Topic.FOLLOW_UP)
