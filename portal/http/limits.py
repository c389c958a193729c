"""How much one request may hold, and how often one party may ask. docs/operating.md lists them."""

import time
from contextlib import suppress
from typing import NamedTuple

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest
from redis import RedisError

from portal.http.transport import address_of
from registrations.core.errors import RateLimitError
from registrations.core.hashing import hash_of
from registrations.sheets.files import MAX_BYTES

MAX_DEPTH = 50
# The largest sheet, and the rest of its form.
MAX_UPLOAD_BYTES = MAX_BYTES + 1_000_000
BODY_TOO_LARGE = f"A request's body is limited to {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes."
UPLOAD_TOO_LARGE = f"A file is limited to {MAX_BYTES:,} bytes. Split it."
NESTED_TOO_DEEPLY = f"This JSON is nested too deeply. The limit is {MAX_DEPTH} levels."
_SECONDS = {"minute": 60, "hour": 3600}


class Rate(NamedTuple):
    what: str
    most: int
    per: str


LOOK_UPS = Rate("look-ups with no account or key", 1200, "minute")
COMMENTS = Rate("comments", 100, "hour")
CLAIMS = Rate("claims", 100, "hour")


def spend(request: HttpRequest, rate: Rate) -> None:
    """Counts it against the account, or else the address. Nobody is refused while Redis is down."""
    if not settings.TVWS_RATE_LIMITS or (rate is LOOK_UPS and request.user.is_authenticated):
        return
    party, seconds = request.user.pk or address_of(request), _SECONDS[rate.per]
    window, elapsed = divmod(int(time.time()), seconds)
    key = f"rate:{hash_of(f'{rate.what} {party} {window}')}"
    # The count may also expire, or be emptied, between these two steps.
    with suppress(RedisError, ValueError):
        if (1 if cache.add(key, 1, seconds) else cache.incr(key)) > rate.most:
            raise RateLimitError(
                f"The limit on {rate.what} is {rate.most:,} each {rate.per}. "
                f"Try again in {seconds - elapsed} seconds.",
                code="too_often",
            )


def require_shallow(parsed: object) -> None:
    """Fails as the parser itself does, when it is far deeper."""
    level = [parsed]
    for _ in range(MAX_DEPTH + 1):
        nested = [each for each in level if isinstance(each, dict | list)]
        if not nested:
            return
        level = [v for each in nested for v in (each.values() if isinstance(each, dict) else each)]
    raise RecursionError
