"""Who is asking, and the decorators that keep a view to certain roles."""

from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.http import HttpRequest, HttpResponseBase

from registrations.core.errors import ForbiddenError
from registrations.organisations.models import User

View = Callable[..., HttpResponseBase]


def current_user(request: HttpRequest) -> User:
    return cast(User, request.user)


def staff_required(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if not current_user(request).is_staff:
            raise ForbiddenError("This page is for the administrator's and the Commission's staff.")
        return view(request, **arguments)

    return guarded
