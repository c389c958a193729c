"""How django-allauth meets our organisations and our outbox."""

from types import SimpleNamespace
from typing import Any

from allauth.account import forms as allauth_forms
from allauth.account.adapter import DefaultAccountAdapter
from allauth.core import context as current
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
from registrations.accounts.users import create_organisation
from registrations.notices.mail import queue_mail
from registrations.organisations.models import Role, User


class SignupForm(allauth_forms.SignupForm):  # type: ignore[misc]
    organisation = forms.CharField(
        label="Organization",
        max_length=200,
        help_text="The company or station that your registrations will belong to.",
        widget=forms.TextInput(attrs={"autocomplete": "organization"}),
    )
    field_order = ["organisation", "email", "password1", "password2"]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # An invitation's link fills it in.
        self.initial["organisation"] = current.request.GET.get("organization", "")


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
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
        user.organisation = create_organisation(" ".join(form.cleaned_data["organisation"].split()))
        return super().save_user(request, user, form, commit)

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = SimpleNamespace(name=settings.TVWS_NAME, domain=settings.TVWS_URL)
        context = context | {"email": email, "current_site": site}
        message = self.render_mail(template_prefix, email, context)
        queue_mail(email, message.subject, message.body)


class SecondFactorMiddleware(MiddlewareMixin):
    """Staff can reach only their account's own pages until they have a second factor."""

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
