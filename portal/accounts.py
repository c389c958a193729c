"""How django-allauth meets our organisations and our outbox."""

from types import SimpleNamespace
from typing import Any

from allauth.account import forms as allauth_forms
from allauth.account.adapter import DefaultAccountAdapter
from django import forms
from django.conf import settings
from django.db import transaction
from django.http import HttpRequest
from django.urls import reverse

from registrations.notices.mail import queue_mail
from registrations.organisations.models import Role, User
from registrations.organisations.services import found_organisation


class SignupForm(allauth_forms.SignupForm):  # type: ignore[misc]
    organisation = forms.CharField(
        label="Organization",
        max_length=200,
        help_text="The company or station that your registrations will belong to.",
        widget=forms.TextInput(attrs={"autocomplete": "organization"}),
    )
    field_order = ["organisation", "email", "password1", "password2"]


class Adapter(DefaultAccountAdapter):  # type: ignore[misc]
    def get_login_redirect_url(self, request: HttpRequest) -> str:
        pages = {Role.COMMISSION.value: "dashboard", Role.ADMINISTRATOR.value: "operations"}
        return reverse(pages.get(getattr(request.user, "role", ""), "mine"))

    @transaction.atomic
    def save_user(self, request: HttpRequest, user: User, form: Any, commit: bool = True) -> Any:
        user.organisation = found_organisation(" ".join(form.cleaned_data["organisation"].split()))
        return super().save_user(request, user, form, commit)

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = SimpleNamespace(name=settings.TVWS_NAME, domain=settings.TVWS_URL)
        context = context | {"email": email, "current_site": site}
        message = self.render_mail(template_prefix, email, context)
        queue_mail(email, message.subject, message.body)
