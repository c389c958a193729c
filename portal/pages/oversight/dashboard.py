"""The two staff dashboards: one for the whole federation, and one for this administrator."""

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
from portal.server.readiness import checklist
from registrations.accounts import call_signs
from registrations.filings.selectors import awaiting_review
from registrations.notices.alarms import open_alarms
from registrations.notices.mail import recent_refusals
from registrations.notices.models import OutboxItem
from registrations.orders.selectors import awaiting_approval

_ROWS_SHOWN = 8

_ADMINISTRATORS_DOWNLOAD = ListDownload[AdministratorStatus](
    "administrators",
    lambda status: {
        "code": status.code,
        "name": status.name,
        "url": status.url,
        "term_began": status.designated,
        "term_ends": status.term_ends,
        "last_sync": status.peer and status.peer.last_success,
        "changes_behind": status.behind,
        "behind_since": status.behind_since,
        "copies": status.copies,
        "differs_on": status.differs_on,
        **{f"{source.name}_confirmed": source.confirmed for source in status.sources},
    },
)


@staff_required
def dashboard(request: HttpRequest) -> HttpResponse:
    """Show the figures of all administrators together. This is the Commission's view."""
    return render(request, "oversight/dashboard.html", _dashboard_context(figures.Scope()))


@staff_required
def own_dashboard(request: HttpRequest) -> HttpResponse:
    """Show this administrator's own figures, and the work that is waiting for its staff."""
    context = _dashboard_context(figures.Scope(settings.TVWS_CODE)) | {
        "checklist": checklist(),
        "held_runs": runs.newest_first().filter(outcome="held"),
        "call_signs_waiting": call_signs.awaiting_decision().count(),
        "queue": awaiting_review().select_related("organisation")[:_ROWS_SHOWN],
    }
    return render(request, "oversight/desk.html", context)


@staff_required
def administrators_csv(request: HttpRequest) -> HttpResponseBase:
    return _ADMINISTRATORS_DOWNLOAD.response(administrator_statuses())


@staff_required
def fork_proof(request: HttpRequest, id: int) -> HttpResponse:
    """Download the evidence that an administrator has signed two different histories."""
    conflict = get_object_or_404(Conflict, pk=id)
    disposition = f'attachment; filename="{conflict.administrator}-two-histories-{id}.json"'
    return JsonResponse(conflict.proof, headers={"Content-Disposition": disposition})


@require_POST
def dismiss_alarm(request: HttpRequest, id: int) -> HttpResponse:
    alarms.dismiss_alarm(id, by=current_user(request))
    return redirect("operations")


def _dashboard_context(scope: figures.Scope) -> dict[str, object]:
    undelivered = OutboxItem.objects.exclude(last_error="").order_by("pk")
    return figures.all_figures(scope) | {
        "administrators": administrator_statuses(),
        "alarms": [(alarm, alarms.is_dismissable(alarm)) for alarm in open_alarms()],
        "conflicts": Conflict.objects.defer("proof")[:_ROWS_SHOWN],
        "waiting_orders": awaiting_approval(),
        "undelivered": undelivered.count(),
        "last_undelivered": undelivered.last(),
        "refused_mail_count": recent_refusals().count(),
        "refused_mail": recent_refusals()[:10],
    }
