"""An organisation's own registrations and API keys."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.filters import RegistrationFilters
from portal.pages.acting import signed_in
from portal.pages.listing import list_page
from portal.pages.records import SHEET
from registrations.claims.selectors import still_open
from registrations.filings.selectors import newest_first
from registrations.organisations import services


class KeyForm(forms.Form):
    label = forms.CharField(label="What is the key for?", max_length=100)


def registrations(request: HttpRequest) -> HttpResponseBase:
    ours = newest_first().filter(organisation=signed_in(request).organisation_id)
    return list_page(
        request,
        "organisation/registrations.html",
        RegistrationFilters,
        ours,
        SHEET,
        has_any=ours.exists(),
        claims=still_open().filter(subject__in=ours.values("id")),
    )


@never_cache
def keys(request: HttpRequest) -> HttpResponse:
    user, form, new_key = signed_in(request), KeyForm(request.POST or None), None
    if form.is_valid():
        new_key, form = services.issue_key(user, form.cleaned_data["label"]), KeyForm()
    existing = services.keys_of(user).select_related("user")
    return render(
        request, "organisation/keys.html", {"form": form, "new_key": new_key, "keys": existing}
    )


@require_POST
def revoke(request: HttpRequest, id: int) -> HttpResponse:
    services.revoke_key(id, by=signed_in(request))
    messages.success(request, "The key is revoked.")
    return redirect("keys")
