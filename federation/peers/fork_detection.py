"""Holding what other administrators were shown against what we were, and against our own log."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta

from django.conf import settings

from federation.errors import UntrustworthyError
from federation.peers import alarms, signing
from federation.peers.keys import load_keyring
from federation.peers.messages import MAX_PEERS, Checkpoint, kept_head, read_checkpoint
from federation.peers.models import Conflict, Disowned, Peer, Protocol
from registrations.journal import services as journal
from registrations.journal.selectors import entries_of
from registrations.notices import outbox
from registrations.notices.models import Topic

# One administrator's hosts may differ by this much.
_CLOCK_SLACK = timedelta(minutes=1)
_ENTRIES_IN_PROOF = 1000


def compare(witness: Peer, seen: Sequence[str]) -> None:
    """Only what bears its administrator's signature counts, so a witness can frame nobody."""
    peers = Peer.objects.filter(speaks=Protocol.LOG, removed=False).in_bulk()
    for token in seen[:MAX_PEERS]:
        code = signing.claimed_signer(token)
        if code == settings.TVWS_CODE:
            with suppress(UntrustworthyError):
                ring = load_keyring()
                _check_our_own(
                    witness, read_checkpoint(token, code, [ring.public_key, *ring.former_keys])
                )
        elif code in peers:
            keep_proof(peers[code], token, witness=witness.code)


def keep_proof(peer: Peer, token: str, *, witness: str) -> None:
    """If this checkpoint and the one that we hold cannot both be true."""
    try:
        theirs, ours = (read_checkpoint(t, peer.code, peer.keys) for t in (token, peer.checkpoint))
        if not _contradict(theirs, ours) or theirs.hash in kept_head(peer)["disowned"]:
            return
    except UntrustworthyError:
        return
    between = entries_of(peer.code).filter(serial__range=(theirs.serial, ours.serial))
    with journal.locked():
        # While it goes on with the other history, each new checkpoint proves only the same.
        if alarms.has_alarm(peer.code, "two_histories"):
            return
        proof = {
            "administrator": peer.code,
            "keys": peer.keys,
            "checkpoints": {witness: theirs.token, settings.TVWS_CODE: ours.token},
            "entries": list(between.values_list("text", flat=True)[:_ENTRIES_IN_PROOF]),
        }
        facts = {"witness": witness, "serial": theirs.serial, "proof": proof}
        if Conflict.objects.get_or_create(
            administrator=peer.code, hash=theirs.hash, defaults=facts
        )[1]:
            alarms.note_two_histories(peer, theirs.serial, witness)


def _contradict(theirs: Checkpoint, ours: Checkpoint) -> bool:
    earlier, later = sorted((theirs, ours), key=lambda each: each.issued)
    if later.serial < earlier.serial and later.issued - earlier.issued > _CLOCK_SLACK:
        return True
    same_serial = entries_of(ours.administrator).filter(serial=theirs.serial)
    return theirs.serial <= ours.serial and same_serial.exclude(hash=theirs.hash).exists()


def _check_our_own(witness: Peer, held: Checkpoint) -> None:
    ours = entries_of(settings.TVWS_CODE).filter(serial=held.serial, hash=held.hash)
    if held.serial == 0 or ours.exists() or Disowned.objects.filter(hash=held.hash).exists():
        return
    with journal.locked() as state:
        Disowned.objects.get_or_create(hash=held.hash, defaults={"serial": held.serial})
        journal.mark_restored(state)
        alarms.note_our_loss(witness, held.serial)
        outbox.queue(Topic.JOURNAL_GREW)
