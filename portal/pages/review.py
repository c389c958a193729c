"""The administrator's review of held and flagged registrations."""

from collections import Counter

import django_filters as filters
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.views.decorators.http import require_POST

from portal.downloads.registrations import REGISTRATIONS_DOWNLOAD
from portal.http.permissions import current_user, staff_required
from portal.http.reauthentication import recent_sign_in_required
from portal.pages.forms.actions import posted_version, read_version
from portal.pages.forms.passwords import PasswordForm
from portal.pages.lists import render_list
from portal.queries.filters import choice_filter
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.fields import Record
from registrations.filings.models import Registration
from registrations.filings.selectors import awaiting_review, has_flag
from registrations.filings.services.review import review, review_all
from registrations.filings.statuses import ACTIVE_OR_HELD, Transition
from registrations.filings.validation.flags import FlagCode
from registrations.organisations.permissions import require_administrator


class QueueFilters(filters.FilterSet):  # type: ignore[misc]
    organisation = filters.CharFilter(
        label="Organization", field_name="organisation__name", lookup_expr="icontains"
    )
    flag = choice_filter(
        "Flag",
        sorted((code.value, capfirst(code.replace("_", " "))) for code in FlagCode),
        method=lambda rows, _, code: rows.filter(has_flag(code)),
    )
    status = choice_filter("Status", [(status.value, status.label) for status in ACTIVE_OR_HELD])


class BulkDecisionForm(PasswordForm):
    decision = forms.ChoiceField(
        label="Decision on the ticked registrations",
        choices=[
            ("approve", "Approve them"),
            ("reject", "Reject them: deny what is held, and remove what is in force"),
        ],
        widget=forms.RadioSelect,
    )
    reason = forms.CharField(
        required=False,
        max_length=500,
        help_text="Needed to reject. It is public, and is sent to each owner.",
    )


@staff_required
def review_queue(request: HttpRequest) -> HttpResponseBase:
    """List what waits for review. A POST decides all the registrations that are ticked."""
    user = current_user(request)
    if request.method == "POST":
        require_administrator(user)
    form = BulkDecisionForm(request)
    # Each value is an id and the version that was shown, with a colon between them.
    ticked = request.POST.getlist("ticked")

    def save(data: Record) -> HttpResponse:
        pairs = (value.partition(":") for value in ticked)
        versions = {id: read_version(version) for id, _, version in pairs}
        if not versions:
            raise InvalidError("Tick the registrations to decide.")
        approve = data["decision"] == "approve"
        _report(request, review_all(versions, approve=approve, by=user, reason=data["reason"]))
        return redirect(f"{reverse('review_queue')}?{_without_ticks(request.GET)}")

    if response := form.submit(save):
        return response
    response = render_list(
        request,
        "operations/review.html",
        QueueFilters,
        awaiting_review().select_related("organisation"),
        REGISTRATIONS_DOWNLOAD,
        decision_form=form,
        ticked=[value.partition(":")[0] for value in ticked],
    )
    response.status_code = form.status
    return response


def _without_ticks(query: QueryDict) -> str:
    kept = query.copy()
    kept.pop("tick", None)
    return kept.urlencode()


def _report(request: HttpRequest, outcomes: dict[str, Registration | RefusalError]) -> None:
    """Add a message for each refusal, and one that counts the statuses of the rest."""
    statuses: Counter[str] = Counter()
    for registration_id, outcome in outcomes.items():
        if isinstance(outcome, RefusalError):
            messages.error(request, f"{registration_id} was not decided. {outcome}")
        else:
            statuses[outcome.status] += 1
    if statuses:
        counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
        messages.success(request, f"Decided {statuses.total()}: now {counts}.")


@require_POST
@recent_sign_in_required
def decide(request: HttpRequest, id: str) -> HttpResponse:
    decision = request.POST.get("decision", "")
    try:
        registration = review(
            id,
            decision,
            # No record has version 0, so a form that names no version is refused as stale.
            version=posted_version(request) or 0,
            by=current_user(request),
            reason=request.POST.get("reason", ""),
        )
    except InvalidError as error:
        messages.error(request, str(error))
        return redirect("registration", id)
    if decision == Transition.APPROVE and registration.flagged:
        messages.warning(request, "New doubts about it have come up. Review those too.")
        return redirect("registration", id)
    messages.success(request, f"{registration.id} was {decision}, and is {registration.status}.")
    return redirect("review_queue")
