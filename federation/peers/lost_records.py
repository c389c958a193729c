"""Keep protecting the records that a peer has lost, for example by restoring an old backup.

We follow the peer's log as it is after the loss. The entries that it lacks move from our journal
to `LostEntry`, and their records stay in effect until our operator releases them.
"""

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
from registrations.journal.actions import Subject, record_action
from registrations.journal.models import NO_HASH, Chain, Entry
from registrations.journal.selectors import entries_about, entries_of, latest_entries
from registrations.orders.models import Order
from registrations.orders.operations.enforcement import deactivate_orders, save_overlay
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator
from registrations.replication import TYPES


def remove_diverged_entries(chain: Chain, peer_entries: Iterable[Entry]) -> list[Entry]:
    """Delete and return our copies of the entries after the last one that the peer still has.

    This updates `chain.digest` without saving the chain. The caller must hold the journal's lock.
    """
    stored = entries_of(chain.administrator)
    diverged = stored.filter(serial__gt=_last_shared_serial(stored, peer_entries))
    removed = list(diverged)
    diverged.delete()
    hashes = latest_entries(stored).values_list("hash", flat=True)
    chain.digest = digest_with(NO_HASH, added=hashes.iterator())
    return removed


def _last_shared_serial(stored: QuerySet[Entry], peer_entries: Iterable[Entry]) -> int:
    last_shared = 0
    remaining = iter(peer_entries)
    while batch := list(islice(remaining, apply.BATCH_SIZE)):
        peer_hashes = {entry.serial: entry.hash for entry in batch}
        rows = stored.filter(serial__in=peer_hashes).values_list("serial", "hash")
        for serial, stored_hash in rows:
            if peer_hashes[serial] == stored_hash:
                last_shared = max(last_shared, serial)
    return last_shared


def protect_lost_records(peer: Peer, lost_entries: list[Entry], *, revision: int) -> None:
    """Store the lost entries, keep their records in effect, and raise an alarm.

    Call it under the journal's lock, after the peer's present entries have been saved.
    """
    if not lost_entries:
        return
    LostEntry.objects.bulk_create(
        LostEntry(administrator=peer.code, serial=entry.serial, text=entry.text)
        for entry in lost_entries
    )
    last_usable = {
        (entry.record_type, entry.record_id): entry for entry in lost_entries if not entry.set_aside
    }
    for entry in last_usable.values():
        _protect_lost_record(entry, revision)
    alarms.report_lost_records(peer, len(last_usable))


def _protect_lost_record(lost_entry: Entry, revision: int) -> None:
    """Set the copy to the version that the peer still has, or mark it as an orphan if it has none.

    A registration whose lost version was active goes on protecting that version too.
    """
    model = TYPES[lost_entry.record_type]
    record_id = lost_entry.record_id
    versions = entries_about(lost_entry.administrator, lost_entry.record_type, record_id)
    surviving_entry = versions.filter(set_aside="").last()
    surviving_copy = apply.parse_entry(surviving_entry).copy if surviving_entry else None
    if surviving_copy:
        model.save_copies([surviving_copy], revision=revision)
    else:
        model.objects.filter(id=record_id).update(orphan=True, revision=revision)
    lost_copy = apply.parse_entry(lost_entry).copy
    if model is Registration and lost_copy and lost_copy["status"] == Status.ACTIVE:
        Registration.objects.filter(id=record_id).update(lost_version=lost_copy["record"])


def unreleased_entries(code: str) -> QuerySet[LostEntry]:
    """Return the peer's lost entries that are still in effect, oldest first."""
    return LostEntry.objects.filter(administrator=code, released=None).order_by("pk")


def keep_lost_records(peer: Peer, *, by: User | None = None) -> None:
    """Go on protecting the records that the peer lost, and clear the alarm about them."""
    require_administrator(by)
    record_action(Subject.PEER, peer, "lost records kept", by=by)
    alarms.clear(peer.code, "lost")


def release_lost_records(peer: Peer, *, by: User | None = None) -> int:
    """End the effect of everything that the peer lost, and return the number of entries."""
    require_administrator(by)
    with journal.change(by=None, reason=f"{peer.code} lost it.") as change:
        record_action(Subject.PEER, peer, "lost records released", by=by)
        deactivate_orders(change, Order.objects.filter(administrator=peer.code, orphan=True))
        for model in TYPES.values():
            model.discard(administrator=peer.code, orphan=True)
        copies = Registration.objects.filter(administrator=peer.code, lost_version__isnull=False)
        for copy in copies:
            copy.lost_version = None
            save_overlay(change, copy)
        journal.invalidate_indexes(change.state)
        alarms.clear(peer.code, "lost")
        return unreleased_entries(peer.code).update(released=timezone.now())
