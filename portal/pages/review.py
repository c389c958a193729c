"""The administrator's review of held and flagged registrations."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.downloads.registrations import REGISTRATIONS_DOWNLOAD
from portal.http.permissions import current_user, staff_required
from portal.pages.forms.actions import posted_version
from portal.pages.lists import paginate, wants_csv
from registrations.core.errors import InvalidError
from registrations.filings.selectors import awaiting_review
from registrations.filings.services.review import review


@staff_required
def review_queue(request: HttpRequest) -> HttpResponseBase:
    if wants_csv(request):
        return REGISTRATIONS_DOWNLOAD.response(awaiting_review().iterator())
    return render(request, "operations/review.html", {"page": paginate(request, awaiting_review())})


@require_POST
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
    messages.success(request, f"{registration.id} was {decision}, and is {registration.status}.")
    return redirect("review_queue")
