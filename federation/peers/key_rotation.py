"""Change our signing key, and follow the changes of our peers' keys.

A *succession* is a token in which the outgoing key signs the next one. A peer that has pinned the
old key can therefore move to the new one without its operator's help.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from federation.errors import WrongKeyError
from federation.peers import signing
from federation.peers.alarms import notify_operators
from federation.peers.keys import (
    Jwk,
    Keyring,
    clean_public_key,
    fingerprint,
    load_keyring,
    signing_key_path,
    write_private_file,
)
from federation.peers.models import Peer, Protocol
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.timestamps import stamp
from registrations.journal import services as journal

# A peer that has missed more rotations than this needs our card again.
MAX_SUCCESSIONS = 100


def rotate() -> Jwk:
    """Switch to a new key that the old one has signed, and return the new public key."""
    with journal.locked():
        old = load_keyring()
        new = Keyring(former_keys=old.public_keys)
        claims = {
            "administrator": settings.TVWS_CODE,
            "key": new.public_key,
            "issued": stamp(timezone.now()),
        }
        successions = [*old.successions, signing.sign(signing.SUCCESSION, claims)]
        return _install(replace(new, successions=successions[-MAX_SUCCESSIONS:]))


def replace_key() -> Jwk:
    """Replace a lost or stolen key, and return the new public key.

    No succession is made, so each peer's operator must pin the new key.
    """
    with journal.locked():
        try:
            former_keys = load_keyring().public_keys
        except RefusalError:
            former_keys = []
        return _install(Keyring(former_keys=former_keys))


def apply_successions(successions: Sequence[str]) -> None:
    """Move a peer's pinned key along its successions, which come oldest first.

    Each one is verified with the key before it, so it does not matter who sent them.
    """
    code = signing.claimed_signer(successions[-1]) if successions else ""
    peers = Peer.objects.filter(code=code, speaks=Protocol.LOG, removed=False)
    peer = peers.first()
    if peer is None:
        return
    keys = peer.keys
    for token in successions[-MAX_SUCCESSIONS:]:
        next_key = _read_succession(token, code, current_key=keys[0])
        # A retired key never becomes current again.
        if next_key and next_key not in keys:
            keys = [next_key, *keys]
    if keys == peer.keys:
        return
    with journal.locked():
        # Another process may have changed the pinned key since it was read.
        unchanged = peers.filter(public_key=peer.public_key)
        if unchanged.update(public_key=keys[0], former_keys=keys[1:]):
            notify_operators(f"{code} has rotated its key, to {fingerprint(keys[0])}.")


def _read_succession(token: str, code: str, *, current_key: Jwk) -> Jwk | None:
    """Return the key that a succession names, or None if the succession is not valid."""
    try:
        claims = signing.verify(signing.SUCCESSION, token, current_key)
        return clean_public_key(claims["key"]) if claims["administrator"] == code else None
    except (WrongKeyError, InvalidError, KeyError, TypeError):
        return None


def _install(keyring: Keyring) -> Jwk:
    path = signing_key_path(Path(settings.TVWS_HOME))
    write_private_file(path, keyring.as_bytes(), replace=True)
    return keyring.public_key
