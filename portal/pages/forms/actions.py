"""The base class and helpers for forms that call a service when they are submitted."""

from collections.abc import Callable, Iterable
from http import HTTPStatus
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase, QueryDict

from portal.http import retry_after
from portal.http.problems import status_of
from registrations.core.errors import (
    ConflictError,
    InvalidError,
    Problem,
    RateLimitError,
    TooLargeError,
)


def textarea_field(
    label: str, help_text: str = "", *, rows: int = 4, **options: Any
) -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": rows})
    return forms.CharField(label=label, help_text=help_text, widget=widget, **options)


class ActionForm(forms.Form):
    """A form that calls a service, and shows the service's refusal as form errors.

    A view ends with `form.submit(save) or render(..., status=form.status)`.
    """

    status: int = HTTPStatus.OK

    def submit(
        self, action: Callable[[dict[str, Any]], HttpResponseBase]
    ) -> HttpResponseBase | None:
        """Call `action` with the cleaned data, and return its response.

        Return None if the form is unbound, invalid or refused. The view must then render the form,
        with `self.status` as the HTTP status.
        """
        if not self.is_bound:
            return None
        self.status = HTTPStatus.BAD_REQUEST
        if not self.is_valid():
            return None
        try:
            return action(dict(self.cleaned_data))
        except (InvalidError, ConflictError, TooLargeError, RateLimitError) as error:
            self.status = status_of(error) or self.status
            retry_after.remember(error)
            self.add_problems(error.problems)
            return None

    def add_problems(self, problems: Iterable[Problem]) -> None:
        """Add each problem to the first field that its dotted path names, or else to the form."""
        for problem in problems:
            names = (name for name in (problem.field or "").split(".") if name in self.fields)
            self.add_error(next(names, None), problem.detail)


def post_data(request: HttpRequest) -> QueryDict | None:
    """Return the data to bind a form to. Unlike `request.POST or None`, an empty POST binds."""
    return request.POST if request.method == "POST" else None


def posted_version(request: HttpRequest) -> int | None:
    """Return the version of the record that the user saw, or None if the form does not say."""
    text = request.POST.get("version")
    return None if text is None else read_version(text)


def read_version(text: str) -> int:
    """Return 0 for an unreadable version. No record has that, so the change is refused as stale."""
    return int(text) if text.isdecimal() and len(text) < 10 else 0


class VisitorForm(ActionForm):
    """A form that needs no account. It asks an anonymous visitor for an e-mail address."""

    def __init__(self, request: HttpRequest, *, bound: bool = True, **options: Any) -> None:
        super().__init__(post_data(request) if bound else None, **options)
        if not request.user.is_authenticated:
            self.fields["email"] = forms.EmailField(
                label="Your e-mail address",
                max_length=254,
                help_text="It is not public. We will send it a confirmation link and the outcome.",
            )
