"""Middleware that refuses an oversized upload before it is read."""

from http import HTTPStatus

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from portal.http import size_limits
from portal.http.error_pages import plain_error
from portal.http.types import Handler


def upload_limit_middleware(get_response: Handler) -> Handler:
    """Check `Content-Length`. Django would write a file of any size to disk before a view ran."""

    def check_length(request: HttpRequest) -> HttpResponseBase:
        length = str(request.META.get("CONTENT_LENGTH", ""))
        # `int` would raise on a header of thousands of digits.
        if length.isdecimal() and float(length) > size_limits.MAX_UPLOAD_BYTES:
            status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE
            if not _is_upload_of_data(request):
                return plain_error(request, status, "too_large", size_limits.UPLOAD_TOO_LARGE)
            if float(length) > size_limits.MAX_DATA_UPLOAD_BYTES:
                return plain_error(request, status, "too_large", size_limits.DATA_TOO_LARGE)
        return get_response(request)

    return check_length


def _is_upload_of_data(request: HttpRequest) -> bool:
    is_its_page = request.path == reverse("load")
    return is_its_page and bool(getattr(request.user, "is_administrator", False))
