"""Sign and verify the protocol's messages, each of which is a compact JWS.

joserfc is imported inside the functions, because most commands sign and verify nothing.
"""

import json
from contextlib import suppress
from typing import Any

from django.conf import settings

from federation.errors import WrongKeyError
from federation.peers.keys import Jwk, import_key, load_keyring
from registrations.core.hashing import canonical

ALGORITHM = "Ed25519"
# Each kind of message has its own "typ" header, so that one cannot be passed off as another.
HEAD = "tvws-head"
CHECKPOINT = "tvws-checkpoint"
REQUEST = "tvws-request"
SUCCESSION = "tvws-succession"

# A malformed token can raise any of these, besides joserfc's own errors.
_PARSING_ERRORS = (ValueError, TypeError, AttributeError, RecursionError)


def sign(message_type: str, payload: dict[str, Any]) -> str:
    """Return the payload as a token that is signed with our current key."""
    from joserfc import jws

    header = {"alg": ALGORITHM, "typ": message_type, "kid": settings.TVWS_CODE}
    key = load_keyring().key
    return jws.serialize_compact(header, canonical(payload), key, algorithms=[ALGORITHM])


def claimed_signer(token: str) -> str:
    """Return the administrator's code in a token's header, or "" if it has none.

    The code is not verified. Use it only to choose the key that must verify the token.
    """
    from joserfc import jws
    from joserfc.errors import JoseError

    try:
        code = str(jws.extract_compact(token.encode()).protected.get("kid"))
    except (JoseError, *_PARSING_ERRORS):
        return ""
    return code if code.isalpha() else ""


def verify(message_type: str, token: str, *keys: Jwk) -> Any:
    """Return the token's payload. Raise unless it has this type and one of the keys signed it."""
    from joserfc import jws
    from joserfc.errors import JoseError

    for jwk in keys:
        with suppress(JoseError, *_PARSING_ERRORS):
            message = jws.deserialize_compact(token, import_key(jwk), algorithms=[ALGORITHM])
            if message.protected.get("typ") == message_type:
                return json.loads(message.payload)
    raise WrongKeyError("Its signature does not match the key that we pinned for it.")
