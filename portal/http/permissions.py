"""The signed-in user, and the decorator that restricts a page to staff."""

from functools import wraps
from typing import Any, cast

from django.http import HttpRequest, HttpResponseBase

from portal.http.types import View
from registrations.core.errors import ForbiddenError
from registrations.organisations.models import User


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
