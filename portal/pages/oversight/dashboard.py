"""The dashboard, the desk, and the lists that only staff see."""

from datetime import date, timedelta

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from federation.fcc import runs
from federation.peers import alarms
from federation.peers.models import Conflict
from federation.peers.status import AdministratorStatus, administrator_statuses
from portal.downloads.spreadsheets import Sheet
from portal.http.permissions import current_user, staff_required
from portal.pages.forms.rendering import DateInput, MonthInput
from portal.pages.lists import page_of, wants_sheet
from portal.pages.oversight import figures
from portal.paws.errors import Code
from registrations.filings.selectors import awaiting_review
from registrations.notices.alarms import open_alarms
from registrations.notices.models import OutboxItem
from registrations.orders.selectors import awaiting_approval
from registrations.usage.selectors import Traffic, Usage, traffic_since, usage_in

_CAUSES = ("barred", *(code.name.lower() for code in Code))
_IN_QUEUE = 8

_ADMINISTRATORS = Sheet[AdministratorStatus](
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
_TRAFFIC = Sheet[Traffic](
    "device-requests",
    lambda each: {
        "day": each.day,
        "administrator": each.administrator,
        "requests": each.requests,
        "channel_lists": each.channel_lists,
        "refused": each.refused,
        **{cause: each.refusals.get(cause, 0) for cause in _CAUSES},
    },
)


class TrafficForm(forms.Form):
    since = forms.DateField(label="From (UTC)", required=False, widget=DateInput)
    until = forms.DateField(label="To (UTC)", required=False, widget=DateInput)
    administrator = forms.CharField(label="Administrator", required=False, max_length=4)


class MonthForm(forms.Form):
    month = forms.DateField(
        label="Month (UTC)",
        required=False,
        input_formats=["%Y-%m"],
        widget=MonthInput,
        error_messages={"invalid": "Give a month such as 2027-01."},
    )


@staff_required
def dashboard(request: HttpRequest) -> HttpResponse:
    context = (
        figures.everything(figures.Scope()) | _attention() | {"standings": administrator_statuses()}
    )
    return render(request, "oversight/dashboard.html", context)


@staff_required
def desk(request: HttpRequest) -> HttpResponse:
    context = figures.everything(figures.Scope(settings.TVWS_CODE)) | _attention()
    context |= {
        "standings": administrator_statuses(),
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


@staff_required
def device_requests(request: HttpRequest) -> HttpResponseBase:
    form, rows = TrafficForm(request.GET), []
    if form.is_valid():
        asked = form.cleaned_data
        rows = [
            each
            for each in traffic_since(asked["since"] or timezone.now().date() - timedelta(days=365))
            if each.day <= (asked["until"] or date.max)
            and asked["administrator"].upper() in ("", each.administrator)
        ]
        if wants_sheet(request):
            return _TRAFFIC.download(rows)
    return render(request, "oversight/traffic.html", {"form": form, "page": page_of(request, rows)})


@staff_required
def usage(request: HttpRequest) -> HttpResponseBase:
    form = MonthForm({"month": request.GET.get("month") or f"{timezone.now():%Y-%m}"})
    month = form.cleaned_data["month"] if form.is_valid() else None
    rows = usage_in(month) if month else []
    if month and wants_sheet(request):
        sheet = Sheet[Usage](
            f"usage-{month:%Y-%m}",
            lambda each: {
                "month": f"{month:%Y-%m}",
                "organization_id": each.organisation.pk,
                "organization": each.organisation.name,
                "channel_lists": each.channel_lists,
                "fixed_registrations": each.fixed_registrations,
            },
        )
        return sheet.download(rows)
    return render(request, "oversight/usage.html", {"form": form, "page": page_of(request, rows)})


def _attention() -> dict[str, object]:
    undelivered = OutboxItem.objects.exclude(last_error="").order_by("pk")
    return {
        "alarms": [(each, alarms.is_dismissable(each)) for each in open_alarms()],
        "conflicts": Conflict.objects.defer("proof")[:_IN_QUEUE],
        "waiting_orders": awaiting_approval(),
        "undelivered": undelivered.count(),
        "last_undelivered": undelivered.last(),
    }
