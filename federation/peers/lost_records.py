"""When a peer's log has lost what we took from it, that goes on protecting until we decide."""

from collections.abc import Iterable
from itertools import islice

from django.db.models import QuerySet
from django.utils import timezone

from federation.peers import alarms, apply
from federation.peers.models import LostEntry, Peer
from registrations.core.hashing import digest_with
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.journal import services as journal
from registrations.journal.models import NO_HASH, Chain, Entry
from registrations.journal.selectors import entries_about, entries_of, latest_entries
from registrations.orders.models import Order
from registrations.orders.operations.enforcement import deactivate_orders, save_overlay
from registrations.replication import TYPES


def cut_back(chain: Chain, theirs: Iterable[Entry]) -> list[Entry]:
    """Takes out, and gives, all that we hold after the last entry that both histories share."""
    ours, remaining, shared = entries_of(chain.administrator), iter(theirs), 0
    while batch := {each.serial: each.hash for each in islice(remaining, 500)}:
        held = ours.filter(serial__in=batch).values_list("serial", "hash")
        shared = max([shared, *(serial for serial, each in held if batch[serial] == each)])
    cut = list(ours.filter(serial__gt=shared))
    ours.filter(serial__gt=shared).delete()
    hashes = latest_entries(ours).values_list("hash", flat=True)
    chain.digest = digest_with(NO_HASH, added=hashes.iterator())
    return cut


def keep_protecting(peer: Peer, cut: list[Entry], *, revision: int) -> None:
    """Once the other history is in. Each copy follows that, and also keeps what was lost."""
    LostEntry.objects.bulk_create(
        LostEntry(administrator=peer.code, serial=each.serial, text=each.text) for each in cut
    )
    last_usable = {(e.record_type, e.record_id): e for e in cut if not e.set_aside}
    for (record_type, record_id), entry in last_usable.items():
        model, lost = TYPES[record_type], apply.read(entry).copy
        row = model.objects.filter(id=record_id)
        standing = entries_about(peer.code, record_type, record_id).filter(set_aside="").last()
        if copy := standing and apply.read(standing).copy:
            model.save_copies([copy], revision=revision)
        else:
            row.update(orphan=True, revision=revision)
        if model is Registration and lost and lost["status"] == Status.ACTIVE:
            Registration.objects.filter(id=record_id).update(lost_version=lost["record"])
    if cut:
        alarms.note_loss(peer, len(last_usable))


def unreleased_entries(code: str) -> QuerySet[LostEntry]:
    return LostEntry.objects.filter(administrator=code, released=None).order_by("pk")


def release_lost_records(peer: Peer) -> int:
    """Our copies become just what the peer holds. Gives the number of entries."""
    with journal.change(by=None, reason=f"{peer.code} lost it.") as change:
        deactivate_orders(change, Order.objects.filter(administrator=peer.code, orphan=True))
        for model in TYPES.values():
            model.discard(administrator=peer.code, orphan=True)
        for copy in Registration.objects.filter(
            administrator=peer.code, lost_version__isnull=False
        ):
            copy.lost_version = None
            save_overlay(change, copy)
        journal.invalidate_indexes(change.state)
        alarms.clear(peer.code, "lost")
        return unreleased_entries(peer.code).update(released=timezone.now())
