"""The pages on which an organisation issues and revokes its API keys."""

from allauth.mfa.utils import is_mfa_enabled
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.http.permissions import current_user
from portal.http.reauthentication import has_recent_second_factor
from portal.pages.forms.actions import ActionForm
from portal.pages.forms.widgets import DateInput
from registrations.accounts.api_keys import has_staff_powers, issue_key, revoke_key
from registrations.core.fields import Record
from registrations.organisations.models import Scope, User
from registrations.organisations.selectors import keys_of


class KeyForm(ActionForm):
    label = forms.CharField(label="What is the key for?", max_length=100)
    expires = forms.DateField(label="Its last day (optional)", required=False, widget=DateInput)

    def __init__(self, user: User, data: QueryDict | None = None) -> None:
        super().__init__(data)
        self.fields["scope"] = forms.ChoiceField(
            label="What may it do?",
            choices=[
                (each, each.label) for each in Scope if user.is_staff or each != Scope.METRICS
            ],
            initial=Scope.FULL,
            required=False,
            widget=forms.RadioSelect,
        )
        self.order_fields(["label", "scope"])


@never_cache
def key_list(request: HttpRequest) -> HttpResponseBase:
    """List the keys, and issue one on a POST. A new key is shown only in this response."""
    user = current_user(request)
    form = KeyForm(user, request.POST or None)

    def show(form: KeyForm, new_key: str = "") -> HttpResponse:
        context = {"form": form, "new_key": new_key, "keys": keys_of(user.organisation_id)}
        return render(request, "organisation/keys.html", context, status=form.status)

    def issue(data: Record) -> HttpResponse:
        scope = data["scope"] or Scope.FULL
        if has_staff_powers(user, scope) and not has_recent_second_factor(request):
            messages.info(
                request, "That key has staff powers. Give your second factor, then make it again."
            )
            page = "mfa_reauthenticate" if is_mfa_enabled(user) else "mfa_activate_totp"
            return redirect(f"{reverse(page)}?next={request.path}")
        return show(
            KeyForm(user), issue_key(user, data["label"], scope=scope, last_day=data["expires"])
        )

    return form.submit(issue) or show(form)


@require_POST
def revoke(request: HttpRequest, id: int) -> HttpResponse:
    revoke_key(id, by=current_user(request))
    messages.success(request, "The key is revoked.")
    return redirect("keys")
