"""Registering from a spreadsheet: sending it, its preview, and its progress."""

from typing import Any

from django import forms
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from portal.downloads import spreadsheets
from portal.downloads.files import CSV, XLSX, attachment, csv_chunks
from portal.http.permissions import current_user
from portal.pages.forms.actions import ActionForm, post_data
from portal.pages.forms.contacts import ContactForm
from portal.pages.forms.receive_sites import BULK_ATTESTATION, attestation_field
from portal.pages.lists import paginate
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS, our_kinds
from registrations.sheets import files, services
from registrations.sheets.columns import Column
from registrations.sheets.layouts import LAYOUTS
from registrations.sheets.models import Result, RowOutcome, UploadStage

_RECENT = 10


class SheetForm(ContactForm):
    kind = forms.ChoiceField(
        label="Each row is a",
        choices=lambda: [(name, kind.label) for name, kind in our_kinds().items()],
    )
    file = forms.FileField(
        label="Your spreadsheet",
        help_text="CSV or Excel, with a row of headings. Nothing is saved until you have seen "
        "what will happen to each row.",
    )

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in ContactForm.base_fields:
            self.fields[name].required = False


def send(request: HttpRequest) -> HttpResponseBase:
    user = current_user(request)
    initial = ContactForm.initial_for_user(user) | {"kind": request.GET.get("kind")}
    form = SheetForm(post_data(request), request.FILES or None, initial=initial)

    def check(typed: Record) -> HttpResponse:
        upload = services.create_upload(
            typed["file"].read(files.MAX_BYTES + 1),
            name=typed["file"].name,
            kind=typed["kind"],
            defaults={
                name: typed[name if name in typed else f"contact_{name}"]
                for name in services.DEFAULT_COLUMNS
            },
            saving=False,
            by=user,
        )
        services.start_processing(upload)
        return redirect("upload", upload.pk)

    context = {
        "form": form,
        "layouts": [(kind, _listed(name)) for name, kind in our_kinds().items()],
        "recent": services.uploads_of(user)[:_RECENT],
    }
    return form.submit(check) or render(request, "sheets/send.html", context, status=form.status)


def upload(request: HttpRequest, id: int) -> HttpResponseBase:
    found = services.get_upload(id, user := current_user(request))
    if request.headers.get("HX-Request"):
        response = render(request, "sheets/progress.html", {"upload": found})
        response["HX-Refresh"] = "false" if found.is_running else "true"
        return response
    form = ActionForm(post_data(request))
    if KINDS[found.kind].is_receive_site:
        form.fields["attested"] = attestation_field(BULK_ATTESTATION)

    def save(typed: Record) -> HttpResponse:
        services.confirm_upload(id, by=user)
        return redirect("upload", id)

    # What needs fixing comes first.
    usual = RowOutcome.REFUSED if found.counts[RowOutcome.REFUSED] else "all"
    shown, results = request.GET.get("show", usual), found.results.all()
    lists = {each: results.filter(outcome=each) for each in RowOutcome.values}
    lists["flagged"] = results.filter(record__flags__0__isnull=False)
    page = paginate(request, lists.get(shown, results))
    context = {
        "upload": found,
        "kind": KINDS[found.kind],
        "form": form,
        "is_preview": found.stage == UploadStage.CHECKED,
        "flagged": 0 if found.is_running else lists["flagged"].count(),
        "shown": shown,
        "page": page,
        "rows": map(_with_summary, page),
    }
    return form.submit(save) or render(request, "sheets/upload.html", context, status=form.status)


def to_fix(request: HttpRequest, id: int) -> HttpResponseBase:
    return spreadsheets.refused_rows_download(services.get_upload(id, current_user(request)))


@login_not_required
def template(request: HttpRequest, kind: str, suffix: str) -> HttpResponseBase:
    if kind not in KINDS:
        raise Http404
    name, columns = f"{kind}-template.{suffix}", _listed(kind)
    if suffix == "xlsx":
        return attachment([spreadsheets.template_workbook(columns)], name, XLSX)
    return attachment(csv_chunks([[each.name for each in columns]]), name, CSV)


def _listed(kind: str) -> list[Column]:
    return [each for each in LAYOUTS[kind].columns if each.listed]


def _with_summary(result: Result) -> tuple[Result, object]:
    return result, result.record and KINDS[result.record["kind"]].summary(result.record)
