"""Give each request an id, and count and log it."""

import logging
import random
import re
import time

from django.http import HttpRequest, HttpResponseBase

from portal.http.middleware import Handler
from portal.monitoring import metrics
from portal.server.logs import request_id

logger = logging.getLogger("portal.requests")
_USABLE_ID = re.compile(r"[\w-]{8,64}", re.ASCII)


def observing(get_response: Handler) -> Handler:
    """Gives it an id, or keeps the proxy's; and counts and logs it by route, never by address."""

    def observe(request: HttpRequest) -> HttpResponseBase:
        started, given = time.perf_counter(), request.META.get("HTTP_X_REQUEST_ID", "")
        its_id = given if _USABLE_ID.fullmatch(given) else f"{random.getrandbits(64):016x}"
        request_id.set(its_id)
        response = get_response(request)
        response["X-Request-ID"] = its_id
        seconds, status = time.perf_counter() - started, response.status_code
        route = match.view_name if (match := request.resolver_match) else "other"
        metrics.count_request(route, status, seconds)
        if logger.isEnabledFor(logging.INFO):
            facts = {"route": route, "status": status, "ms": round(1000 * seconds, 1)}
            logger.info(request.method, extra={"facts": facts})
        return response

    return observe
