"""An organisation's own registrations, their renewals, and its API keys."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from portal.downloads.registrations import REGISTRATIONS_DOWNLOAD
from portal.http.permissions import current_user
from portal.pages.forms.actions import ActionForm, post_data
from portal.pages.forms.venues import certification_field
from portal.pages.lists import render_list
from portal.pages.teams import offers_context
from portal.queries.filters import RegistrationFilters
from registrations.claims.selectors import open_claims
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.fields import Record
from registrations.filings.selectors import newest_first, renewable
from registrations.filings.services import available_actions
from registrations.filings.services.owner import renew_all

_RENEWALS_SHOWN = 500


def registrations(request: HttpRequest) -> HttpResponseBase:
    user = current_user(request)
    ours = newest_first().filter(organisation=user.organisation_id)
    return render_list(
        request,
        "organisation/registrations.html",
        RegistrationFilters,
        ours,
        REGISTRATIONS_DOWNLOAD,
        has_any=ours.exists(),
        claims=open_claims().filter(subject__in=ours.values("id")),
        expiring=available_actions.due_for_renewal(user).count(),
        **offers_context(user),
    )


def renewals(request: HttpRequest) -> HttpResponseBase:
    user, ticked = current_user(request), request.POST.getlist("ids")
    rows, form = list(renewable(user)[:_RENEWALS_SHOWN]), ActionForm(post_data(request))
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

    due = list(
        available_actions.due_for_renewal(user).values_list("id", flat=True)[:_RENEWALS_SHOWN]
    )
    context = {"form": form, "registrations": rows, "ticked": ticked if form.is_bound else due}
    return form.submit(renew) or render(
        request, "organisation/renewals.html", context, status=form.status
    )
