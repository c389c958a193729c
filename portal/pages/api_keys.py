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
def key_list(request: HttpRequest) -> HttpResponse:
    """List the keys, and issue one on a POST. A new key is shown only in this response."""
    user = current_user(request)
    form = KeyForm(request.POST or None)
    new_key = None
    if form.is_valid():
        new_key = issue_key(user, form.cleaned_data["label"])
        form = KeyForm()
    context = {"form": form, "new_key": new_key, "keys": keys_of(user).select_related("user")}
    return render(request, "organisation/keys.html", context)


@require_POST
def revoke(request: HttpRequest, id: int) -> HttpResponse:
    revoke_key(id, by=current_user(request))
    messages.success(request, "The key is revoked.")
    return redirect("keys")
