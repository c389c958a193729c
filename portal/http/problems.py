"""Turn refusals into HTTP statuses, and into the API's RFC 9457 problem responses."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import IO, Any

from django.core.exceptions import RequestDataTooBig
from django.http import Http404, JsonResponse
from rest_framework import exceptions
from rest_framework.parsers import JSONParser

from portal.http import retry_after, size_limits
from protection.errors import MissingDataError
from registrations.core.errors import (
    ConflictError,
    ForbiddenError,
    InvalidError,
    NotFoundError,
    Problem,
    RateLimitError,
    RefusalError,
    TooLargeError,
)

_STATUSES: dict[type[Exception], HTTPStatus] = {
    InvalidError: HTTPStatus.BAD_REQUEST,
    ForbiddenError: HTTPStatus.FORBIDDEN,
    NotFoundError: HTTPStatus.NOT_FOUND,
    ConflictError: HTTPStatus.CONFLICT,
    TooLargeError: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    RateLimitError: HTTPStatus.TOO_MANY_REQUESTS,
    MissingDataError: HTTPStatus.SERVICE_UNAVAILABLE,
}


class BoundedJSONParser(JSONParser):
    """DRF's JSON parser, with a limit on nesting."""

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        try:
            parsed = super().parse(stream, media_type, parser_context)
            size_limits.require_shallow(parsed)
        except RecursionError:
            raise exceptions.ParseError(size_limits.NESTED_TOO_DEEPLY) from None
        return parsed


def status_of(error: Exception) -> HTTPStatus | None:
    """Return the HTTP status for a refusal, or None for any other error."""
    for error_type, status in _STATUSES.items():
        if isinstance(error, error_type):
            return status
    return None


def problem_response(status: int, problems: Sequence[Problem]) -> JsonResponse:
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": " ".join(problem.detail for problem in problems),
        "errors": [problem._asdict() for problem in problems],
    }
    headers = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else {}
    return JsonResponse(
        body, status=status, content_type="application/problem+json", headers=headers
    )


def api_exception_handler(error: Exception, context: object) -> JsonResponse | None:
    """Return the problem for an error in a DRF view. None leaves it to Django's 500 handler."""
    if isinstance(error, Http404):
        error = NotFoundError("There is nothing at this address.", code="not_found")
    if isinstance(error, RequestDataTooBig):
        return problem_response(413, [Problem(None, "too_large", size_limits.BODY_TOO_LARGE)])
    if isinstance(error, exceptions.NotAuthenticated):
        detail = "Writing needs an API key, sent as “Authorization: Bearer KEY”."
        return problem_response(error.status_code, [Problem(None, "not_authenticated", detail)])
    if isinstance(error, exceptions.APIException):
        return problem_response(error.status_code, InvalidError.from_details(error.detail).problems)
    status = status_of(error)
    if status is None:
        return None
    if isinstance(error, RefusalError):
        retry_after.remember(error)
        return problem_response(status, error.problems)
    return problem_response(status, [Problem(None, "missing_data", str(error))])
