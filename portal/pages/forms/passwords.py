"""The form and the page that confirm a harmful step with the user's password."""

from collections.abc import Callable
from typing import Any, NamedTuple

from allauth.account.adapter import get_adapter
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render

from portal.pages.forms.actions import ActionForm, post_data
from registrations.core.fields import Record


class PasswordForm(ActionForm):
    """A form that ends with the user's password. Wrong ones count toward the limit on sign-ins."""

    def __init__(self, request: HttpRequest, **options: Any) -> None:
        super().__init__(post_data(request), request.FILES or None, **options)
        self.request = request
        self.fields["password"] = forms.CharField(
            label="Your password",
            strip=False,
            widget=forms.PasswordInput(attrs={"autocomplete": "current-password"}),
        )

    def clean_password(self) -> None:
        if not get_adapter().reauthenticate(self.request.user, self.cleaned_data["password"]):
            raise forms.ValidationError("That is not your password.")


class ReasonForm(PasswordForm):
    reason = forms.CharField(
        label="Reason (optional)", required=False, max_length=500, help_text="For the audit trail."
    )


class Step(NamedTuple):
    """The words of a page that confirms one step."""

    title: str
    # What will follow from it.
    effect: str
    button: str
    # The page that it was started from.
    back: str


def confirm_step(
    form: PasswordForm, step: Step, take: Callable[[Record], str | HttpResponseBase]
) -> HttpResponseBase:
    """Show the step's form, and `take` it once the form is valid.

    `take` returns a response, or else a message to show on the page that the user came from.
    """
    request = form.request

    def on_valid(data: Record) -> HttpResponseBase:
        result = take(data)
        if not isinstance(result, str):
            return result
        messages.success(request, result)
        return redirect(step.back)

    context = {"form": form, "step": step}
    return form.submit(on_valid) or render(
        request, "confirm/step.html", context, status=form.status
    )
