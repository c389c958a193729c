"""The types of record that replicate, and the steps that run when a peer's records arrive."""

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
    """Return a hash of the release number, and of the record types and fields that it can read.

    When the hash changes, the peers' entries are read again, since more of them may be usable.
    """
    serializers: dict[str, type[Fields]] = {}
    for name, kind in KINDS.items():
        serializers[name] = kind.record_serializer
    for name, model in TYPES.items():
        if model is not Registration:
            serializers[name] = model.signed
    fields = {name: list(declared_fields(serializer)) for name, serializer in serializers.items()}
    return hash_of(canonical([settings.TVWS_VERSION, fields]))


def process_peer_records(*, since_revision: int, relaying: Collection[str]) -> None:
    """Act on the peers' records that arrived after this revision.

    Call this in the transaction that stores them, so that none is stored without its effects.
    `relaying` has the codes of the peers that we trust to relay the Commission's orders.
    """
    flag_duplicate_devices(since_revision)
    with journal.change(by=None) as change:
        enforcement.process_peer_orders(change, relaying)
        enforcement.apply_overlays(change, relaying, since_revision)
        open_cases(change)
        outbox.queue(Topic.FOLLOW_UP)
