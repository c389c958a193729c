"""Staff pages for the state of this database and its imports from the FCC."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from federation.fcc import feeds, runs
from federation.fcc.models import FeedSource
from federation.jobs import services as jobs
from federation.peers.models import Snapshot
from portal.http.permissions import current_user, staff_required
from portal.http.reauthentication import recent_sign_in_required
from portal.pages import differences
from portal.pages.forms.actions import ActionForm, post_data
from portal.pages.lists import paginate
from registrations.core.fields import Record
from registrations.equipment.models import Meaning, StatusMeaning
from registrations.equipment.selectors import unknown_statuses
from registrations.equipment.services import record_meaning
from registrations.incumbents.selectors import current_dataset
from registrations.journal.selectors import chain_of
from registrations.organisations.permissions import require_administrator

_JOBS_SHOWN = 10


class MeaningForm(ActionForm):
    # The name "status" is taken by the form's HTTP status.
    code = forms.CharField(label="Status", help_text="The Commission’s code, such as IP.")
    meaning = forms.ChoiceField(label="What it does", choices=[("", "Choose"), *Meaning.choices])
    reason = forms.CharField(label="How you know")


@staff_required
@recent_sign_in_required
def system(request: HttpRequest) -> HttpResponseBase:
    """Show the state of the feeds and the jobs. A POST records what an equipment status means."""
    if request.method == "POST":
        require_administrator(current_user(request))
    form = MeaningForm(post_data(request))

    def on_valid(data: Record) -> HttpResponse:
        status = data.pop("code")
        changed = record_meaning(data | {"status": status}, by=current_user(request))
        messages.success(request, f"Recorded. Devices changed: {len(changed):,}.")
        return redirect("system")

    if response := form.submit(on_valid):
        return response
    context = {
        "form": form,
        "meanings": StatusMeaning.objects.order_by("status"),
        "unknown_statuses": unknown_statuses(),
        "feeds": feeds.feed_statuses(),
        "jobs": jobs.newest_first()[:_JOBS_SHOWN],
        "chain": chain_of(settings.TVWS_CODE),
        "snapshot": Snapshot.objects.order_by("pk").last(),
        "dataset": current_dataset(),
    }
    return render(request, "operations/system.html", context, status=form.status)


@staff_required
def run_list(request: HttpRequest) -> HttpResponse:
    context = {
        "page": paginate(request, runs.newest_first()),
        "sources": [source for source in FeedSource if feeds.source_url(source)],
    }
    return render(request, "operations/runs.html", context)


@staff_required
@recent_sign_in_required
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
