"""Staff pages for the state of this database and its imports from the FCC."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from federation.fcc import feeds, runs
from federation.peers.models import Snapshot
from federation.peers.services import active_peers
from portal.http.permissions import current_user, staff_required
from portal.pages import differences
from portal.pages.lists import paginate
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
    return render(request, "operations/runs.html", {"page": paginate(request, runs.newest_first())})


@staff_required
def run_detail(request: HttpRequest, id: int) -> HttpResponse:
    """Show what an import changed. A POST accepts or rejects a held file."""
    if request.method == "POST":
        accept = request.POST.get("decision") == "accept"
        runs.decide(id, accept=accept, by=current_user(request))
        return redirect("run", id)
    run = runs.get_run(id)
    page = paginate(request, run.changes)
    rows = [(change, differences.from_changes(change.fields)) for change in page]
    return render(request, "operations/run.html", {"run": run, "page": page, "rows": rows})
