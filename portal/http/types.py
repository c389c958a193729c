"""Type aliases for views and middleware."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase

View = Callable[..., HttpResponseBase]
Handler = Callable[[HttpRequest], HttpResponseBase]
