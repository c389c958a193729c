"""Changing keys. The old one vouches for the next, so peers follow with no word from us."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from federation.errors import WrongKeyError
from federation.peers import signing
from federation.peers.alarms import tell_administrators
from federation.peers.keys import (
    Jwk,
    Keyring,
    fingerprint,
    load_keyring,
    signing_key_path,
    tidy_public_key,
    write_private_file,
)
from federation.peers.models import Peer, Protocol
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.timestamps import stamp
from registrations.journal import services as journal

# A peer that has missed more rotations than this needs our card again.
MAX_SUCCESSIONS = 100


def rotate() -> Jwk:
    with journal.locked():
        old, new = load_keyring(), Keyring()
        claims = {"administrator": settings.TVWS_CODE, "key": new.public_key}
        vouched = signing.sign(signing.SUCCESSION, claims | {"issued": stamp(timezone.now())})
        successions = [*old.successions, vouched][-MAX_SUCCESSIONS:]
        return _install(
            replace(new, former_keys=[old.public_key, *old.former_keys], successions=successions)
        )


def replace_key() -> Jwk:
    """For a key that is lost or stolen. Nothing vouches for the new one."""
    with journal.locked():
        former_keys = []
        with suppress(RefusalError):
            former_keys = [load_keyring().public_key, *load_keyring().former_keys]
        return _install(Keyring(former_keys=former_keys))


def apply_successions(successions: Sequence[str]) -> None:
    """Moves their signer's pin along them. They prove themselves, whoever brings them."""
    code = signing.claimed_signer(successions[-1]) if successions else ""
    peers = Peer.objects.filter(code=code, speaks=Protocol.LOG, removed=False)
    if (peer := peers.first()) is None:
        return
    keys = peer.keys
    for token in successions[-MAX_SUCCESSIONS:]:
        with suppress(WrongKeyError, InvalidError, KeyError, TypeError):
            claims = signing.verified(signing.SUCCESSION, token, keys[0])
            if (
                claims["administrator"] == code
                and (key := tidy_public_key(claims["key"])) not in keys
            ):
                keys = [key, *keys]
    if keys == peer.keys:
        return
    with journal.locked():
        if peers.filter(public_key=peer.public_key).update(
            public_key=keys[0], former_keys=keys[1:]
        ):
            tell_administrators(f"{code} has rotated its key, to {fingerprint(keys[0])}.")


def _install(ring: Keyring) -> Jwk:
    write_private_file(signing_key_path(Path(settings.TVWS_HOME)), ring.as_bytes(), replace=True)
    return ring.public_key
