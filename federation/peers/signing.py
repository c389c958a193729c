"""The JWS that every signed message is wrapped in."""

import json
from contextlib import suppress
from typing import Any

from django.conf import settings
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey

from federation.errors import WrongKeyError
from federation.peers.keys import Jwk, load_keyring
from registrations.core.hashing import canonical

ALGORITHM = "Ed25519"
# Each kind of message has its own type, so that one cannot be passed off as another.
HEAD, CHECKPOINT = "tvws-head", "tvws-checkpoint"
REQUEST, SUCCESSION = "tvws-request", "tvws-succession"

_MALFORMED = (JoseError, ValueError, TypeError, AttributeError, RecursionError)


def sign(kind: str, payload: dict[str, Any]) -> str:
    header = {"alg": ALGORITHM, "typ": kind, "kid": settings.TVWS_CODE}
    return jws.serialize_compact(
        header, canonical(payload), load_keyring().key, algorithms=[ALGORITHM]
    )


def claimed_signer(token: str) -> str:
    """Only for choosing the pinned key to check against."""
    with suppress(*_MALFORMED):
        code = str(jws.extract_compact(token.encode()).protected.get("kid"))
        return code if code.isalpha() else ""
    return ""


def verified(kind: str, token: str, *keys: Jwk) -> Any:
    for jwk in keys:
        with suppress(*_MALFORMED):
            message = jws.deserialize_compact(token, OKPKey.import_key(jwk), algorithms=[ALGORITHM])
            if message.protected.get("typ") == kind:
                return json.loads(message.payload)
    raise WrongKeyError("Its signature does not match the key that we pinned for it.")
