"""A service's refusal, as a page."""

from http import HTTPStatus

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

from portal.api.problems import problem_response, status_of
from registrations.errors import Problem

_HEADINGS = {
    HTTPStatus.FORBIDDEN: "You cannot do that",
    HTTPStatus.NOT_FOUND: "Not found",
    HTTPStatus.SERVICE_UNAVAILABLE: "This database is missing data",
}


class RefusalMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        status = status_of(error)
        return _page(request, status, str(error)) if status else None


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = "There is nothing at this address."
    if request.path.startswith("/api/"):
        return problem_response(HTTPStatus.NOT_FOUND, [Problem(None, "not_found", detail)])
    return _page(request, HTTPStatus.NOT_FOUND, detail)


def _page(request: HttpRequest, status: HTTPStatus, detail: str) -> HttpResponse:
    context = {"heading": _HEADINGS.get(status, "That cannot be done"), "detail": detail}
    return render(request, "refused.html", context, status=status)
