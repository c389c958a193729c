"""Give every 429 response a `Retry-After` header.

A `RateLimitError` may become an error page, an API problem, or a message on a form that a view
then renders. The code that catches the error calls `remember`, and the middleware adds the header
to whichever response results.
"""

import math
from contextvars import ContextVar
from http import HTTPStatus

from django.http import HttpRequest, HttpResponseBase

from portal.http.types import Handler
from registrations.core.errors import RateLimitError

# django-allauth sends its own 429s, and does not say which limit was passed. Each of those limits
# counts the last minute's requests, so all of them have cleared after this long.
ALLAUTH_WINDOW_SECONDS = 60

_wait_seconds: ContextVar[float] = ContextVar("retry_after_seconds")


def remember(error: Exception) -> None:
    """Keep a `RateLimitError`'s wait for the current response. Ignore any other error."""
    if isinstance(error, RateLimitError):
        _wait_seconds.set(error.retry_after_seconds)


def retry_after_middleware(get_response: Handler) -> Handler:
    def add_header(request: HttpRequest) -> HttpResponseBase:
        _wait_seconds.set(ALLAUTH_WINDOW_SECONDS)
        response = get_response(request)
        if response.status_code == HTTPStatus.TOO_MANY_REQUESTS:
            response["Retry-After"] = max(math.ceil(_wait_seconds.get()), 1)
        return response

    return add_header
