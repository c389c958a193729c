"""Our Ed25519 key, and the JWS that heads and requests are wrapped in."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey

from federation.peers.errors import UntrustworthyError
from registrations.errors import InvalidError, RefusalError
from registrations.journal.hashing import canonical

ALGORITHM = "Ed25519"
# Each kind of message has its own type, so that one cannot be passed off as another.
HEAD, REQUEST = "tvws-head", "tvws-request"

Jwk = dict[str, Any]


def key_path(home: Path) -> Path:
    return home / "keys" / "signing.pem"


def new_private_key() -> bytes:
    return OKPKey.generate_key("Ed25519").as_pem(private=True)


def public_key(home: Path) -> Jwk:
    return tidy_public_key(_private_key(home).as_dict(private=False))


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


def sign(kind: str, payload: dict[str, Any]) -> str:
    key = _private_key(Path(settings.TVWS_HOME))
    header = {"alg": ALGORITHM, "typ": kind, "kid": settings.TVWS_CODE}
    return jws.serialize_compact(header, canonical(payload), key, algorithms=[ALGORITHM])


def claimed_signer(token: str) -> str:
    """Only for choosing the pinned key to check against."""
    try:
        return str(jws.extract_compact(token.encode()).protected.get("kid"))
    except (JoseError, ValueError, TypeError, AttributeError):
        return ""


def verified(kind: str, token: str, jwk: Jwk) -> Any:
    try:
        message = jws.deserialize_compact(token, OKPKey.import_key(jwk), algorithms=[ALGORITHM])
        if message.protected.get("typ") == kind:
            return json.loads(message.payload)
    except (JoseError, ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise UntrustworthyError("Its signature does not match the key that we pinned for it.")


@cache
def _private_key(home: Path) -> OKPKey:
    try:
        return OKPKey.import_key(key_path(home).read_bytes())
    except (OSError, ValueError, JoseError):
        raise RefusalError(
            f"The signing key {key_path(home)} is missing or damaged. Put it back from a backup."
        ) from None
