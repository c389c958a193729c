"""The state of this database, for its administrator and for the Commission."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from federation.fcc import feeds, runs
from federation.peers.models import Snapshot
from federation.peers.services import active_peers
from portal.http.permissions import current_user, staff_required
from portal.pages.differences import differences
from portal.pages.forms.actions import version_seen
from portal.pages.lists import page_of, wants_sheet
from portal.pages.record_context import SHEET
from registrations.core.errors import InvalidError
from registrations.filings.selectors import awaiting_review
from registrations.filings.services import review as reviewing
from registrations.incumbents.selectors import current_dataset
from registrations.journal.selectors import chain_of


@staff_required
def system(request: HttpRequest) -> HttpResponse:
    context = {
        "feeds": feeds.feed_statuses(),
        "peers": [(peer, chain_of(peer.code)) for peer in active_peers()],
        "chain": chain_of(settings.TVWS_CODE),
        "snapshot": Snapshot.objects.order_by("pk").last(),
        "dataset": current_dataset(),
    }
    return render(request, "operations/system.html", context)


@staff_required
def run_list(request: HttpRequest) -> HttpResponse:
    return render(request, "operations/runs.html", {"page": page_of(request, runs.newest_first())})


@staff_required
def run(request: HttpRequest, id: int) -> HttpResponse:
    if request.method == "POST":
        accept = request.POST.get("decision") == "accept"
        runs.decide(id, accept=accept, by=current_user(request))
        return redirect("run", id)
    found = runs.get_run(id)
    shown = page_of(request, found.changes)
    rows = [(change, differences(change.fields)) for change in shown]
    return render(request, "operations/run.html", {"run": found, "page": shown, "rows": rows})


@staff_required
def review_queue(request: HttpRequest) -> HttpResponseBase:
    if wants_sheet(request):
        return SHEET.download(awaiting_review().iterator())
    return render(request, "operations/review.html", {"page": page_of(request, awaiting_review())})


@require_POST
def review(request: HttpRequest, id: str) -> HttpResponse:
    typed = request.POST
    try:
        reviewed = reviewing.review(
            id,
            typed.get("decision", ""),
            version=version_seen(request) or 0,
            by=current_user(request),
            reason=typed.get("reason", ""),
        )
    except InvalidError as error:
        messages.error(request, str(error))
        return redirect("registration", id)
    messages.success(request, f"{reviewed.id} was {typed['decision']}, and is {reviewed.status}.")
    return redirect("review_queue")
