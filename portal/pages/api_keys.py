"""The pages on which an organisation issues and revokes its API keys."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.http.permissions import current_user
from registrations.accounts.api_keys import issue_key, revoke_key
from registrations.organisations.selectors import keys_of


class KeyForm(forms.Form):
    label = forms.CharField(label="What is the key for?", max_length=100)


@never_cache
def keys(request: HttpRequest) -> HttpResponse:
    user, form, new_key = current_user(request), KeyForm(request.POST or None), None
    if form.is_valid():
        new_key, form = issue_key(user, form.cleaned_data["label"]), KeyForm()
    existing = keys_of(user).select_related("user")
    return render(
        request, "organisation/keys.html", {"form": form, "new_key": new_key, "keys": existing}
    )


@require_POST
def revoke(request: HttpRequest, id: int) -> HttpResponse:
    revoke_key(id, by=current_user(request))
    messages.success(request, "The key is revoked.")
    return redirect("keys")
