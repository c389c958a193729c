"""The pages on which an organisation lists its own registrations and renews them in bulk."""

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
from registrations.filings.models import Registration
from registrations.filings.selectors import newest_first, renewable
from registrations.filings.services import available_actions
from registrations.filings.services.owner import renew_all

_RENEWALS_SHOWN = 500


def registration_list(request: HttpRequest) -> HttpResponseBase:
    user = current_user(request)
    own = newest_first().filter(organisation=user.organisation_id)
    return render_list(
        request,
        "organisation/registrations.html",
        RegistrationFilters,
        own,
        REGISTRATIONS_DOWNLOAD,
        has_any=own.exists(),
        claims=open_claims().filter(subject__in=own.values("id")),
        expiring=available_actions.due_for_renewal(user).count(),
        **offers_context(user),
    )


def renewals(request: HttpRequest) -> HttpResponseBase:
    user = current_user(request)
    rows = list(renewable(user)[:_RENEWALS_SHOWN])
    ticked = request.POST.getlist("ids")
    form = ActionForm(post_data(request))
    # Renewing one of these is a new request to the Commission, which must be certified.
    granted_ids = {registration.id for registration in rows if registration.by_grant}
    if granted_ids:
        form.fields["certified"] = certification_field()
        form.fields["certified"].required = not granted_ids.isdisjoint(ticked)

    def save(cleaned: Record) -> HttpResponse:
        ids = [registration.id for registration in rows if registration.id in ticked]
        if not ids:
            raise InvalidError("Tick the registrations to renew.")
        _report_renewals(request, renew_all(ids, by=user), granted_ids)
        return redirect("renewals")

    if not form.is_bound:
        due = available_actions.due_for_renewal(user)[:_RENEWALS_SHOWN]
        ticked = list(due.values_list("id", flat=True))
    context = {"form": form, "registrations": rows, "ticked": ticked}
    return form.submit(save) or render(
        request, "organisation/renewals.html", context, status=form.status
    )


def _report_renewals(
    request: HttpRequest, outcomes: dict[str, Registration | RefusalError], granted_ids: set[str]
) -> None:
    """Add a message for each refusal, and one that counts each sort of success."""
    succeeded = set()
    for registration_id, outcome in outcomes.items():
        if isinstance(outcome, RefusalError):
            messages.error(request, f"{registration_id} was not renewed. {outcome}")
        elif outcome.is_renewal_held:
            messages.warning(request, f"The renewal of {registration_id} is held for review.")
        else:
            succeeded.add(registration_id)
    if renewed := len(succeeded - granted_ids):
        messages.success(request, f"Renewed {renewed} for a year from today.")
    if filed := len(succeeded & granted_ids):
        messages.success(
            request, f"Put {filed} on public notice. Any current grant stays in force."
        )
