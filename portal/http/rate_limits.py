"""Limits on how often one account or address may ask. docs/operating.md lists them.

Requests are counted in fixed windows, in Django's cache. django-allauth applies its own limits to
signing in and signing up: see `ACCOUNT_RATE_LIMITS` in the settings.
"""

import sqlite3
import time
from typing import NamedTuple

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest
from redis import RedisError

from portal.http.transport import client_address
from registrations.core.errors import RateLimitError
from registrations.core.hashing import hash_of

_PERIOD_SECONDS = {"minute": 60, "hour": 3600}


class Rate(NamedTuple):
    """A limit of `maximum` requests in each `period`. A refusal quotes the `description`."""

    description: str
    maximum: int
    period: str


LOOK_UPS = Rate("look-ups with no account or key", 1200, "minute")
COMMENTS = Rate("comments", 100, "hour")
CLAIMS = Rate("claims", 100, "hour")
CALL_SIGNS = Rate("requests to prove a call sign", 100, "hour")


def enforce(request: HttpRequest, rate: Rate) -> None:
    """Count the request, and raise `RateLimitError` if it passes the limit.

    It counts against the account, or against the address when there is no account.
    """
    if not settings.TVWS_RATE_LIMITS:
        return
    if rate is LOOK_UPS and request.user.is_authenticated:
        return
    client = request.user.pk or client_address(request)
    window_seconds = _PERIOD_SECONDS[rate.period]
    window, elapsed_seconds = divmod(int(time.time()), window_seconds)
    key = f"rate:{hash_of(f'{rate.description} {client} {window}')}"
    if _increment(key, window_seconds) > rate.maximum:
        wait_seconds = window_seconds - elapsed_seconds
        raise RateLimitError(
            f"The limit on {rate.description} is {rate.maximum:,} each {rate.period}. "
            f"Try again in {wait_seconds} seconds.",
            code="too_often",
            retry_after_seconds=wait_seconds,
        )


def _increment(key: str, timeout_seconds: int) -> int:
    """Add one to a counter and return it. Return 0 if the cache fails, so nobody is refused."""
    try:
        if cache.add(key, 1, timeout_seconds):
            return 1
        return cache.incr(key)
    # `incr` raises ValueError if the counter expired, or the cache was emptied, after `add`.
    except (RedisError, sqlite3.Error, ValueError):
        return 0
