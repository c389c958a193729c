"""Our Ed25519 key and its forerunners: one file in the home, which is only ever replaced whole."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from django.conf import settings
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey

from registrations.core.errors import InvalidError, RefusalError

Jwk = dict[str, Any]


def _new_private_key() -> str:
    return OKPKey.generate_key("Ed25519").as_pem(private=True).decode()


@dataclass(frozen=True)
class Keyring:
    private_key: str = field(default_factory=_new_private_key)
    former_keys: list[Jwk] = field(default_factory=list)
    # In each, a key vouches for the next. Oldest first.
    successions: list[str] = field(default_factory=list)

    @cached_property
    def key(self) -> OKPKey:
        return OKPKey.import_key(self.private_key)

    @property
    def public_key(self) -> Jwk:
        return tidy_public_key(self.key.as_dict(private=False))

    def as_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=2).encode() + b"\n"


def signing_key_path(home: Path) -> Path:
    return home / "keys" / "signing.json"


def load_keyring(home: Path | None = None) -> Keyring:
    """Every process signs with a new key as soon as it is in place."""
    path = signing_key_path(home or Path(settings.TVWS_HOME))
    try:
        return _parsed(path.read_bytes())
    except (OSError, ValueError, TypeError, AttributeError, JoseError):
        raise RefusalError(
            f"The signing key {path} is missing or damaged. Put it back from a backup, "
            "or make another with “tvws key replace”."
        ) from None


@lru_cache(maxsize=8)
def _parsed(content: bytes) -> Keyring:
    stored = json.loads(content)
    OKPKey.import_key(stored.get("private_key", ""))
    return Keyring(**stored)


def write_private_file(path: Path, content: bytes, *, replace: bool = False) -> None:
    """Whole or not at all, and for its owner alone. Of two first writers, one wins."""
    if path.exists() and not replace:
        return
    path.parent.mkdir(mode=0o700, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    if replace:
        draft.replace(path)
    else:
        with suppress(FileExistsError):
            path.hardlink_to(draft)
        draft.unlink()
    folder = os.open(path.parent, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def tidy_public_key(jwk: Any) -> Jwk:
    try:
        tidy = {name: jwk[name] for name in ("kty", "crv", "x")}
        if OKPKey.import_key(tidy).curve_name == "Ed25519":
            return tidy
    except (JoseError, KeyError, TypeError, ValueError):
        pass
    raise InvalidError("The public_key is not an Ed25519 key in JWK form.", field="public_key")


def fingerprint(jwk: Jwk) -> str:
    return OKPKey.import_key(jwk).thumbprint()
