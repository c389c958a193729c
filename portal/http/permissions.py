"""The signed-in user, and the decorators that restrict a page to staff."""

from functools import wraps
from typing import Any, cast

from django.http import HttpRequest, HttpResponseBase

from portal.http.types import View
from registrations.core.errors import ForbiddenError
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator


def current_user(request: HttpRequest) -> User:
    """Return the user of a view that requires signing in, as all do unless they opt out."""
    return cast(User, request.user)


def staff_required(view: View) -> View:
    """Refuse everyone but the administrator's and the Commission's staff."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if not current_user(request).is_staff:
            raise ForbiddenError("This page is for the administrator's and the Commission's staff.")
        return view(request, **arguments)

    return guarded


def administrator_required(view: View) -> View:
    """Refuse everyone but the administrator's staff."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        require_administrator(current_user(request))
        return view(request, **arguments)

    return guarded
