"""The page for a service's refusal, and Django's 400, 404, 429 and 500 handlers."""

import sys
from http import HTTPStatus

from django.conf import settings
from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

from portal.http import retry_after
from portal.http.outages import describe_outage
from portal.http.problems import problem_response, status_of
from portal.http.size_limits import BODY_TOO_LARGE
from portal.server.logs import request_id
from registrations.core.errors import Problem

_HEADINGS = {
    HTTPStatus.FORBIDDEN: "You cannot do that",
    HTTPStatus.NOT_FOUND: "Not found",
    HTTPStatus.SERVICE_UNAVAILABLE: "This database is missing data",
}


class RefusalMiddleware(MiddlewareMixin):
    """Turns a refusal that a view lets through into a page with the matching status."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        status = status_of(error)
        if status is None:
            return None
        retry_after.remember(error)
        return _refusal_page(request, status, str(error))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = "There is nothing at this address."
    if request.path.startswith("/api/"):
        return plain_error(request, HTTPStatus.NOT_FOUND, "not_found", detail)
    return _refusal_page(request, HTTPStatus.NOT_FOUND, detail)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Explain a request that Django itself refused, which it may do before it knows the user."""
    if isinstance(exception, RequestDataTooBig):
        return plain_error(
            request, HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "too_large", BODY_TOO_LARGE
        )
    max_fields = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS
    causes: dict[type, str] = {
        DisallowedHost: f"This database is reached at {settings.TVWS_URL}.",
        TooManyFieldsSent: f"A form is limited to {max_fields:,} fields.",
    }
    detail = causes.get(type(exception), "This request is malformed.")
    return plain_error(request, HTTPStatus.BAD_REQUEST, "invalid", detail)


def too_many_requests(request: HttpRequest) -> HttpResponse:
    """Answer for django-allauth, which does not say which of its limits was passed."""
    detail = (
        f"The limit is {settings.TVWS_SIGN_INS} sign-ins and {settings.TVWS_SIGN_UPS} sign-ups a "
        "minute from one address, and a few changes to one account. Try again in a minute."
    )
    return _refusal_page(request, HTTPStatus.TOO_MANY_REQUESTS, detail)


def server_error(request: HttpRequest) -> HttpResponse:
    """Answer an unhandled exception: 503 for an outage, and otherwise 500."""
    if cause := describe_outage(sys.exception()):
        response = plain_error(request, HTTPStatus.SERVICE_UNAVAILABLE, "unavailable", cause)
        response["Retry-After"] = "10"
        return response
    detail = f"The fault is in our log, as request {request_id.get()}. Try again."
    return plain_error(request, HTTPStatus.INTERNAL_SERVER_ERROR, "fault", detail)


def plain_error(request: HttpRequest, status: HTTPStatus, code: str, detail: str) -> HttpResponse:
    """Return an error without using the database: a problem for programs, or a minimal page."""
    if request.path.startswith(("/api/", "/paws")):
        return problem_response(status, [Problem(None, code, detail)])
    page = render_to_string("bare.html", {"heading": status.phrase, "detail": detail})
    return HttpResponse(page, status=status)


def _refusal_page(request: HttpRequest, status: HTTPStatus, detail: str) -> HttpResponse:
    context = {"heading": _HEADINGS.get(status, "That cannot be done"), "detail": detail}
    return render(request, "refused.html", context, status=status)
