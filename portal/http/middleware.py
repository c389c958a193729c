"""What every request passes through first."""

from collections.abc import Callable
from http import HTTPStatus

from django.http import HttpRequest, HttpResponseBase

from portal.http import size_limits
from portal.http.error_pages import bare

Handler = Callable[[HttpRequest], HttpResponseBase]


def bounding_uploads(get_response: Handler) -> Handler:
    """Django would write a file of any size to disk before a view could refuse it."""

    def bound(request: HttpRequest) -> HttpResponseBase:
        length = str(request.META.get("CONTENT_LENGTH", ""))
        if length.isdecimal() and float(length) > size_limits.MAX_UPLOAD_BYTES:
            status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE
            return bare(request, status, "too_large", size_limits.UPLOAD_TOO_LARGE)
        return get_response(request)

    return bound
