"""The file in the home that holds our Ed25519 signing key and our earlier public keys.

joserfc is imported inside the functions, because most commands sign and verify nothing.
"""

from __future__ import annotations

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.conf import settings

from registrations.core.errors import InvalidError, RefusalError

if TYPE_CHECKING:
    from joserfc.jwk import OKPKey

# A public key as a JSON Web Key (RFC 7517).
Jwk = dict[str, Any]


def import_key(key: Jwk | str) -> OKPKey:
    """Return the key object for a JWK or a PEM. Raise `ValueError` if joserfc refuses it."""
    from joserfc.errors import JoseError
    from joserfc.jwk import OKPKey

    try:
        return OKPKey.import_key(key)
    except JoseError as error:
        raise ValueError(str(error)) from error


def _generate_private_key() -> str:
    from joserfc.jwk import OKPKey

    return OKPKey.generate_key("Ed25519").as_pem(private=True).decode()


@dataclass(frozen=True)
class Keyring:
    """The content of the key file. `Keyring()` generates a new key."""

    # The key is in PEM form.
    private_key: str = field(default_factory=_generate_private_key)
    # These come newest first.
    former_keys: list[Jwk] = field(default_factory=list)
    # These are the tokens in which each key signed the next, oldest first.
    successions: list[str] = field(default_factory=list)

    @cached_property
    def key(self) -> OKPKey:
        return import_key(self.private_key)

    @property
    def public_key(self) -> Jwk:
        return clean_public_key(self.key.as_dict(private=False))

    @property
    def public_keys(self) -> list[Jwk]:
        """Return the current public key, followed by the former ones."""
        return [self.public_key, *self.former_keys]

    def as_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=2).encode() + b"\n"


def signing_key_path(home: Path) -> Path:
    return home / "keys" / "signing.json"


def load_keyring(home: Path | None = None) -> Keyring:
    """Read the key file. It is read on every call, so all processes use a new key at once."""
    path = signing_key_path(home or Path(settings.TVWS_HOME))
    try:
        return _parse_keyring(path.read_bytes())
    except (OSError, ValueError, TypeError, AttributeError):
        raise RefusalError(
            f"The signing key {path} is missing or damaged. Put it back from a backup, "
            "or make another with “tvws key replace”."
        ) from None


@lru_cache(maxsize=8)
def _parse_keyring(content: bytes) -> Keyring:
    fields = json.loads(content)
    # Without this check, a file that lacks the key would silently be given a new one.
    import_key(fields.get("private_key", ""))
    return Keyring(**fields)


def write_private_file(path: Path, content: bytes, *, replace: bool = False) -> None:
    """Write a file atomically, so that only its owner can read it.

    Without `replace`, an existing file is kept, even if another process has only just made it.
    """
    if path.exists() and not replace:
        return
    path.parent.mkdir(mode=0o700, exist_ok=True)
    temporary = path.with_suffix(f".{os.getpid()}")
    descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    with os.fdopen(descriptor, "wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    if replace:
        temporary.replace(path)
    else:
        # Unlike a rename, a link fails if the name is taken.
        with suppress(FileExistsError):
            path.hardlink_to(temporary)
        temporary.unlink()
    folder = os.open(path.parent, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def clean_public_key(jwk: Any) -> Jwk:
    """Return only the public members of an Ed25519 JWK. Raise `InvalidError` for anything else."""
    with suppress(KeyError, TypeError, ValueError):
        public = {name: jwk[name] for name in ("kty", "crv", "x")}
        if import_key(public).curve_name == "Ed25519":
            return public
    raise InvalidError("The public_key is not an Ed25519 key in JWK form.", field="public_key")


def fingerprint(jwk: Jwk) -> str:
    """Return the key's RFC 7638 thumbprint, which operators read to each other."""
    return import_key(jwk).thumbprint()
