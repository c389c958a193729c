"""Middleware that gives each request an id, and counts and logs it."""

import logging
import random
import re
import time

from django.http import HttpRequest, HttpResponseBase

from portal.http.types import Handler
from portal.monitoring import metrics
from portal.server.logs import request_id

logger = logging.getLogger("portal.requests")

_VALID_ID = re.compile(r"[\w-]{8,64}", re.ASCII)


def monitoring_middleware(get_response: Handler) -> Handler:
    """Count and log requests by their route's name. A URL may hold a secret, so none is logged."""

    def monitor(request: HttpRequest) -> HttpResponseBase:
        started = time.perf_counter()
        identifier = _id_for(request)
        request_id.set(identifier)
        response = get_response(request)
        response["X-Request-ID"] = identifier
        seconds = time.perf_counter() - started
        route = request.resolver_match.view_name if request.resolver_match else "other"
        metrics.count_request(route, response.status_code, seconds)
        if logger.isEnabledFor(logging.INFO):
            facts = {"route": route, "status": response.status_code, "ms": round(1000 * seconds, 1)}
            logger.info(request.method, extra={"facts": facts})
        return response

    return monitor


def _id_for(request: HttpRequest) -> str:
    """Return the id that the proxy gave the request, or else a new one."""
    from_proxy: str = request.META.get("HTTP_X_REQUEST_ID", "")
    if _VALID_ID.fullmatch(from_proxy):
        return from_proxy
    return f"{random.getrandbits(64):016x}"
