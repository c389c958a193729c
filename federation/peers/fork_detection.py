"""Detect a peer that signs different histories for different readers.

Each head passes on the latest checkpoint that its signer, the *witness*, has from each of its
peers. We compare those with our own copies. The same comparison shows when our own journal has
lost entries, as it does when an old backup is restored.
"""

from collections.abc import Sequence
from datetime import timedelta

from django.conf import settings

from federation.errors import UntrustworthyError
from federation.peers import alarms, signing
from federation.peers.keys import load_keyring
from federation.peers.messages import MAX_PEERS, Checkpoint, read_checkpoint, stored_head
from federation.peers.models import Conflict, Disowned, Peer, Protocol
from registrations.journal import services as journal
from registrations.journal.selectors import entries_of
from registrations.notices import outbox
from registrations.notices.models import Topic

# The clocks of one administrator's hosts may differ by this much.
_CLOCK_TOLERANCE = timedelta(minutes=1)
_MAX_ENTRIES_IN_PROOF = 1000


def compare_checkpoints(witness: Peer, tokens: Sequence[str]) -> None:
    """Compare the checkpoints that a witness passed on with the logs that we have.

    A checkpoint counts only if the log's own administrator signed it, so a witness cannot frame
    another peer.
    """
    peers = Peer.objects.filter(speaks=Protocol.LOG, removed=False).in_bulk()
    for token in tokens[:MAX_PEERS]:
        code = signing.claimed_signer(token)
        if code == settings.TVWS_CODE:
            _detect_our_restore(witness, token)
        elif code in peers:
            detect_fork(peers[code], token, witness=witness.code)


def detect_fork(peer: Peer, token: str, *, witness: str) -> None:
    """Store a proof and raise an alarm if this checkpoint contradicts our copy of the log."""
    try:
        shown = read_checkpoint(token, peer.code, peer.keys)
        stored = read_checkpoint(peer.checkpoint, peer.code, peer.keys)
        if not _is_contradiction(shown, stored):
            return
        if shown.hash in stored_head(peer)["disowned"]:
            # The peer has already declared that it lost this part of its history.
            return
    except UntrustworthyError:
        return
    linking_entries = entries_of(peer.code).filter(serial__range=(shown.serial, stored.serial))
    with journal.locked():
        # Each later checkpoint of the other history would only prove the same fork again.
        if alarms.has_alarm(peer.code, "two_histories"):
            return
        proof = {
            "administrator": peer.code,
            "keys": peer.keys,
            "checkpoints": {witness: shown.token, settings.TVWS_CODE: stored.token},
            "entries": list(linking_entries.values_list("text", flat=True)[:_MAX_ENTRIES_IN_PROOF]),
        }
        _, created = Conflict.objects.get_or_create(
            administrator=peer.code,
            hash=shown.hash,
            defaults={"witness": witness, "serial": shown.serial, "proof": proof},
        )
        if created:
            alarms.report_two_histories(peer, shown.serial, witness)


def _is_contradiction(shown: Checkpoint, stored: Checkpoint) -> bool:
    """Return whether the log became shorter over time, or has two entries with one serial."""
    earlier, later = sorted((shown, stored), key=lambda checkpoint: checkpoint.issued)
    if later.serial < earlier.serial and later.issued - earlier.issued > _CLOCK_TOLERANCE:
        return True
    same_serial = entries_of(stored.administrator).filter(serial=shown.serial)
    return shown.serial <= stored.serial and same_serial.exclude(hash=shown.hash).exists()


def _detect_our_restore(witness: Peer, token: str) -> None:
    """Disown a checkpoint that we signed, and raise an alarm, if our journal lacks its entry."""
    keyring = load_keyring()
    try:
        checkpoint = read_checkpoint(token, settings.TVWS_CODE, keyring.public_keys)
    except UntrustworthyError:
        return
    entry = entries_of(settings.TVWS_CODE).filter(serial=checkpoint.serial, hash=checkpoint.hash)
    if checkpoint.serial == 0 or entry.exists():
        return
    if Disowned.objects.filter(hash=checkpoint.hash).exists():
        return
    with journal.locked() as state:
        Disowned.objects.get_or_create(hash=checkpoint.hash, defaults={"serial": checkpoint.serial})
        journal.mark_restored(state)
        alarms.report_our_restore(witness, checkpoint.serial)
        # This nudges the peers, which read the disowned hash in our next head.
        outbox.queue(Topic.JOURNAL_GREW)
