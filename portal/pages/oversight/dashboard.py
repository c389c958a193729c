"""The dashboard, the desk, and the lists that only staff see."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from federation.fcc import runs
from federation.peers import alarms
from federation.peers.models import Conflict
from federation.peers.status import AdministratorStatus, administrator_statuses
from portal.downloads.lists import ListDownload
from portal.http.permissions import current_user, staff_required
from portal.pages.oversight import figures
from registrations.filings.selectors import awaiting_review
from registrations.notices.alarms import open_alarms
from registrations.notices.models import OutboxItem
from registrations.orders.selectors import awaiting_approval

_IN_QUEUE = 8

_ADMINISTRATORS = ListDownload[AdministratorStatus](
    "administrators",
    lambda each: {
        "code": each.code,
        "name": each.name,
        "url": each.url,
        "term_began": each.designated,
        "term_ends": each.term_ends,
        "last_sync": each.peer and each.peer.last_success,
        "changes_behind": each.behind,
        "behind_since": each.behind_since,
        "copies": each.copies,
        "differs_on": each.differs_on,
        **{f"{source.name}_confirmed": source.confirmed for source in each.sources},
    },
)


@staff_required
def dashboard(request: HttpRequest) -> HttpResponse:
    context = (
        figures.everything(figures.Scope())
        | _attention()
        | {"administrators": administrator_statuses()}
    )
    return render(request, "oversight/dashboard.html", context)


@staff_required
def desk(request: HttpRequest) -> HttpResponse:
    context = figures.everything(figures.Scope(settings.TVWS_CODE)) | _attention()
    context |= {
        "administrators": administrator_statuses(),
        "held_runs": runs.newest_first().filter(outcome="held"),
        "queue": awaiting_review()[:_IN_QUEUE],
    }
    return render(request, "oversight/desk.html", context)


@staff_required
def administrators(request: HttpRequest) -> HttpResponseBase:
    return _ADMINISTRATORS.download(administrator_statuses())


@staff_required
def proof(request: HttpRequest, id: int) -> HttpResponse:
    conflict = get_object_or_404(Conflict, pk=id)
    disposition = f'attachment; filename="{conflict.administrator}-two-histories-{id}.json"'
    return JsonResponse(conflict.proof, headers={"Content-Disposition": disposition})


@require_POST
def dismiss(request: HttpRequest, id: int) -> HttpResponse:
    alarms.dismiss_alarm(id, by=current_user(request))
    return redirect("operations")


def _attention() -> dict[str, object]:
    undelivered = OutboxItem.objects.exclude(last_error="").order_by("pk")
    return {
        "alarms": [(each, alarms.is_dismissable(each)) for each in open_alarms()],
        "conflicts": Conflict.objects.defer("proof")[:_IN_QUEUE],
        "waiting_orders": awaiting_approval(),
        "undelivered": undelivered.count(),
        "last_undelivered": undelivered.last(),
    }
