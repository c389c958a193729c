"""An organisation's own registrations, their renewals, and its API keys."""

from datetime import datetime, timedelta

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.http.permissions import current_user
from portal.pages.forms.actions import ActionForm, posted
from portal.pages.forms.venues import certification_field
from portal.pages.lists import list_page
from portal.pages.record_context import SHEET
from portal.pages.teams import offers_context
from portal.queries.filters import RegistrationFilters
from registrations.accounts.api_keys import issue_key, revoke_key
from registrations.claims.selectors import open_claims
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.fields import Record
from registrations.filings.selectors import newest_first, renewable
from registrations.filings.services.owner import renew_all
from registrations.filings.services.reminders import DAYS_AHEAD
from registrations.filings.statuses import Status
from registrations.organisations.selectors import keys_of

_RENEWALS_SHOWN = 500


class KeyForm(forms.Form):
    label = forms.CharField(label="What is the key for?", max_length=100)


def registrations(request: HttpRequest) -> HttpResponseBase:
    user = current_user(request)
    ours = newest_first().filter(organisation=user.organisation_id)
    return list_page(
        request,
        "organisation/registrations.html",
        RegistrationFilters,
        ours,
        SHEET,
        has_any=ours.exists(),
        claims=open_claims().filter(subject__in=ours.values("id")),
        expiring=renewable(user).filter(status=Status.ACTIVE, expires__lte=_soon()).count(),
        **offers_context(user),
    )


def renewals(request: HttpRequest) -> HttpResponseBase:
    user, ticked = current_user(request), request.POST.getlist("ids")
    rows, form = list(renewable(user)[:_RENEWALS_SHOWN]), ActionForm(posted(request))
    if venues := {each.id for each in rows if each.by_grant}:
        form.fields["certified"] = certification_field()
        form.fields["certified"].required = not venues.isdisjoint(ticked)

    def renew(typed: Record) -> HttpResponse:
        if not (ids := [each.id for each in rows if each.id in ticked]):
            raise InvalidError("Tick the registrations to renew.")
        outcomes = renew_all(ids, by=user)
        refused = {id: each for id, each in outcomes.items() if isinstance(each, RefusalError)}
        for id, error in refused.items():
            messages.error(request, f"{id} was not renewed. {error}")
        done = outcomes.keys() - refused
        if renewed := len(done - venues):
            messages.success(request, f"Renewed {renewed} for a year from today.")
        if filed := len(done & venues):
            messages.success(request, f"Put {filed} on public notice. Any grant stands meanwhile.")
        return redirect("renewals")

    due = [each.id for each in rows if each.is_active and each.expires and each.expires <= _soon()]
    context = {"form": form, "registrations": rows, "ticked": ticked if form.is_bound else due}
    return form.attempt(renew) or render(
        request, "organisation/renewals.html", context, status=form.status
    )


def _soon() -> datetime:
    return timezone.now() + timedelta(days=max(DAYS_AHEAD))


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
