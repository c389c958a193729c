"""Find out where a request came from, and whether it could have been intercepted."""

from functools import lru_cache

from django.conf import settings
from django.http import HttpRequest

from federation.http import is_loopback

# A proxy on this machine also connects from loopback, but it adds one of these headers.
_PROXY_HEADERS = {"HTTP_X_FORWARDED_PROTO", "HTTP_X_FORWARDED_FOR", "HTTP_FORWARDED"}

# This is cached because it runs for every PAWS request, and parsing an address is slow.
_is_loopback = lru_cache(maxsize=16)(is_loopback)


def is_secure_or_local(request: HttpRequest) -> bool:
    """Return whether a device's or a peer's request is safe from interception (15.713(j)(1))."""
    return is_local(request) or request.is_secure()


def is_local(request: HttpRequest) -> bool:
    """Return whether the request came from this machine, and not through a proxy."""
    if request.META.keys() & _PROXY_HEADERS:
        return False
    return _is_loopback(request.META.get("REMOTE_ADDR"))


def client_address(request: HttpRequest) -> str:
    """Return the client's IP address.

    A site with an HTTPS URL is behind our proxy, which adds the last address in
    `X-Forwarded-For`. Any earlier ones come from the client, and cannot be trusted.
    """
    forwarded_for: str = request.META.get("HTTP_X_FORWARDED_FOR", "")
    if settings.SECURE_PROXY_SSL_HEADER and forwarded_for:
        return forwarded_for.rpartition(",")[2].strip()
    return str(request.META.get("REMOTE_ADDR", ""))
