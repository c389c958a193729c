"""15.713(j)(1): what passes between us and devices or peers is secure from interception."""

from django.http import HttpRequest

from federation.http import is_loopback

# A proxy on this machine connects from loopback too, and gives itself away by one of these.
_PROXY_HEADERS = ("X-Forwarded-Proto", "X-Forwarded-For", "Forwarded")


def is_protected(request: HttpRequest) -> bool:
    if request.is_secure():
        return True
    proxied = any(name in request.headers for name in _PROXY_HEADERS)
    return is_loopback(request.META.get("REMOTE_ADDR")) and not proxied
