"""Adapt django-allauth to our organisations and our outbox, and make staff use a second factor."""

from types import SimpleNamespace
from typing import Any

from allauth.account import forms as allauth_forms
from allauth.account.adapter import DefaultAccountAdapter
from allauth.core import context as allauth_context
from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from django import forms
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from portal.http.transport import client_address
from registrations.accounts.teams import create_organisation
from registrations.notices.mail import queue_mail
from registrations.organisations.models import Role, User


class SignupForm(allauth_forms.SignupForm):  # type: ignore[misc]
    """The sign-up form, which also asks for the name of the new account's organisation."""

    organisation = forms.CharField(
        label="Organization",
        max_length=200,
        help_text="The company or station that your registrations will belong to.",
        widget=forms.TextInput(attrs={"autocomplete": "organization"}),
    )
    field_order = ["organisation", "email", "password1", "password2"]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # The link in an invitation gives the name.
        self.initial["organisation"] = allauth_context.request.GET.get("organization", "")


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    """Our hooks into django-allauth, which `ACCOUNT_ADAPTER` names."""

    error_messages = DefaultAccountAdapter.error_messages | {
        "too_many_login_attempts": "The limit is 5 wrong passwords for an account in 5 minutes, "
        "and 10 a minute from one address. Wait, or reset your password."
    }

    def get_client_ip(self, request: HttpRequest) -> str:
        return client_address(request)

    def get_login_redirect_url(self, request: HttpRequest) -> str:
        pages = {Role.COMMISSION.value: "dashboard", Role.ADMINISTRATOR.value: "operations"}
        return reverse(pages.get(getattr(request.user, "role", ""), "mine"))

    @transaction.atomic
    def save_user(self, request: HttpRequest, user: User, form: Any, commit: bool = True) -> Any:
        name = " ".join(form.cleaned_data["organisation"].split())
        user.organisation = create_organisation(name)
        return super().save_user(request, user, form, commit)

    def set_password(self, user: User, password: str) -> None:
        """Save only the password.

        allauth saves the whole row, which would undo a removal from the team that was made while
        the password was being hashed.
        """
        user.set_password(password)
        user.save(update_fields=["password"])

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """Queue allauth's e-mail in the outbox, so that no request waits for the mail server."""
        site = SimpleNamespace(name=settings.TVWS_NAME, domain=settings.TVWS_URL)
        context = context | {"email": email, "current_site": site}
        message = self.render_mail(template_prefix, email, context)
        queue_mail(email, message.subject, message.body)


class SecondFactorMiddleware(MiddlewareMixin):
    """Keeps staff on their account's own pages until they have set up a second factor."""

    def process_view(self, request: HttpRequest, *_: object) -> HttpResponse | None:
        if (
            settings.TVWS_DEMO
            or request.path.startswith(("/accounts/", "/api/"))
            or not getattr(request.user, "is_staff", False)
            or is_mfa_enabled(request.user, [Authenticator.Type.TOTP])
        ):
            return None
        messages.info(
            request, "Your account can change what is protected, so set up a second factor first."
        )
        return redirect("mfa_activate_totp")
