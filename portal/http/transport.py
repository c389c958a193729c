"""15.713(j)(1): what passes between us and devices or peers is secure from interception."""

from functools import lru_cache

from django.conf import settings
from django.http import HttpRequest

from federation.http import is_loopback

# A proxy on this machine connects from loopback too, and gives itself away by one of these.
_PROXY_HEADERS = {"HTTP_X_FORWARDED_PROTO", "HTTP_X_FORWARDED_FOR", "HTTP_FORWARDED"}


def is_secure_or_local(request: HttpRequest) -> bool:
    return is_local(request) or request.is_secure()


def is_local(request: HttpRequest) -> bool:
    return not request.META.keys() & _PROXY_HEADERS and _is_loopback(
        request.META.get("REMOTE_ADDR")
    )


def client_address(request: HttpRequest) -> str:
    """Behind HTTPS, the one that our proxy added last."""
    forwarded = settings.SECURE_PROXY_SSL_HEADER and request.META.get("HTTP_X_FORWARDED_FOR")
    return str(forwarded or request.META.get("REMOTE_ADDR", "")).rpartition(",")[2].strip()


_is_loopback = lru_cache(maxsize=16)(is_loopback)
