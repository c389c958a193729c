"""Staff pages that load data, verify the database, start service, and show jobs and alarms."""

from typing import Any

import django_filters as filters
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from federation.fcc import runs
from federation.fcc.models import FeedSource
from federation.jobs import services as jobs
from federation.peers.alarms import is_dismissable
from portal.http.permissions import administrator_required, current_user, staff_required
from portal.pages.forms.passwords import PasswordForm, Step, confirm_step
from portal.pages.lists import render_list
from portal.queries.filters import choice_filter
from portal.server import readiness
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.notices.models import Alarm


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class _FilesField(forms.FileField):
    widget = _FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(each, initial) for each in data or [None]]


class UploadForm(PasswordForm):
    uploads = _FilesField(
        label="Files",
        help_text="Stations, ULS licenses, certified devices, WaveDB’s export or terrain. Keep "
        "their names: a weekly ULS file and a terrain tile are recognized by them.",
    )


class AlarmFilters(filters.FilterSet):  # type: ignore[misc]
    message = filters.CharFilter(label="Words in it", lookup_expr="icontains", max_length=100)
    state = choice_filter(
        "State", [("open", "Open"), ("cleared", "Cleared")], method="filter_state"
    )

    def filter_state(self, rows: QuerySet[Alarm], name: str, state: str) -> QuerySet[Alarm]:
        return rows.filter(cleared__isnull=state == "open")


@administrator_required
def load(request: HttpRequest) -> HttpResponseBase:
    def take(data: Record) -> HttpResponse:
        files = [(file.name, file) for file in data["uploads"]]
        return redirect("job", jobs.start_load(files, by=current_user(request)).pk)

    effect = (
        "A file of stations replaces the stations. If any file cannot be read, none is loaded. "
        "One that would drop much of what is protected is held for you to look at first."
    )
    step = Step("Upload the FCC’s data", effect, "Upload and load", reverse("runs"))
    return confirm_step(UploadForm(request), step, take)


@require_POST
@administrator_required
def refresh(request: HttpRequest) -> HttpResponse:
    name = request.POST.get("source", "")
    if name not in ("", *FeedSource.values):
        raise InvalidError("There is no such source.")
    source = FeedSource(name) if name else None
    return redirect("job", jobs.start_refresh(source, by=current_user(request)).pk)


@require_POST
def verify(request: HttpRequest) -> HttpResponse:
    return redirect("job", jobs.start_verify(by=current_user(request)).pk)


@administrator_required
def set_service(request: HttpRequest, step: str) -> HttpResponseBase:
    by = current_user(request)
    back = reverse("operations")

    def take(data: Record) -> str:
        if step == "start":
            readiness.start_service(by=by)
            return "This database is in service."
        readiness.stop_service(by=by)
        return "This database is on trial."

    if step == "start":
        missing = ", ".join(each.title for each in readiness.checklist() if not each.ok)
        effect = f"No device will get a list that has a gap. Still missing: {missing or 'nothing'}."
        words = Step("Start service", effect, "Start service", back)
    else:
        effect = "Devices will get lists even where data is missing, with the gaps named."
        words = Step("Go back on trial", effect, "Go back on trial", back)
    return confirm_step(PasswordForm(request), words, take)


@staff_required
def job_detail(request: HttpRequest, id: int) -> HttpResponse:
    """Show a job. While it runs, htmx asks for its progress, and reloads the page at its end."""
    job = jobs.get_job(id)
    if "HX-Request" not in request.headers:
        context = {"job": job, "runs": runs.newest_first().filter(pk__in=job.run_ids)}
        return render(request, "desk/job.html", context)
    if job.is_unfinished:
        return render(request, "desk/job_progress.html", {"job": job})
    return HttpResponse(headers={"HX-Refresh": "true"})


@staff_required
def alarm_list(request: HttpRequest) -> HttpResponseBase:
    return render_list(
        request,
        "desk/alarms.html",
        AlarmFilters,
        Alarm.objects.order_by("-raised", "-pk"),
        present=lambda alarm: (alarm, is_dismissable(alarm)),
    )
