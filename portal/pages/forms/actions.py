"""What pages that act have in common: who is asking, and a form that keeps what was typed."""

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
    """Its service does the checking, and what that refuses is shown on the form."""

    status: int = HTTPStatus.OK

    def submit(self, act: Callable[[dict[str, Any]], HttpResponseBase]) -> HttpResponseBase | None:
        """None if the form must be shown, with its `status`."""
        if not self.is_bound:
            return None
        self.status = HTTPStatus.BAD_REQUEST
        if not self.is_valid():
            return None
        try:
            return act(dict(self.cleaned_data))
        except (InvalidError, ConflictError, TooLargeError, RateLimitError) as error:
            self.status = status_of(error) or self.status
            retry_after.remember(error)
            self.add_problems(error.problems)
            return None

    def add_problems(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            names = (name for name in (problem.field or "").split(".") if name in self.fields)
            self.add_error(next(names, None), problem.detail)


def post_data(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


def posted_version(request: HttpRequest) -> int | None:
    if (typed := request.POST.get("version")) is None:
        return None
    return int(typed) if typed.isdecimal() and len(typed) < 10 else 0


class VisitorForm(ActionForm):
    """Asks for an e-mail address, unless an account has already confirmed one."""

    def __init__(self, request: HttpRequest, *, bound: bool = True, **options: Any) -> None:
        super().__init__(request.POST if bound and request.method == "POST" else None, **options)
        if not request.user.is_authenticated:
            self.fields["email"] = forms.EmailField(
                label="Your e-mail address",
                max_length=254,
                help_text="We send it a link to confirm this, and the outcome. It is not public.",
            )
