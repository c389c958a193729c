"""The pages for registering from a spreadsheet: sending, correcting, previewing and confirming."""

from django import forms
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from portal.downloads import spreadsheets
from portal.downloads.files import CSV, XLSX, attachment, csv_chunks
from portal.http.permissions import current_user
from portal.pages import sheet_preview
from portal.pages.forms.actions import ActionForm, post_data
from portal.pages.forms.contacts import ContactForm
from portal.pages.forms.receive_sites import BULK_ATTESTATION, attestation_field
from portal.pages.forms.sheets import ChoicesForm, SheetForm
from portal.pages.lists import paginate
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS, our_kinds
from registrations.sheets import selectors, services
from registrations.sheets.models import Upload, UploadStage

_RECENT_UPLOADS = 10


def send(request: HttpRequest) -> HttpResponseBase:
    """Show the upload form, and start the preview of a sheet that is posted to it."""
    user = current_user(request)
    initial = ContactForm.initial_for_user(user) | {"kind": request.GET.get("kind")}
    form = SheetForm(post_data(request), request.FILES or None, initial=initial)

    def check(cleaned: Record) -> HttpResponse:
        file = cleaned["file"]
        upload = services.preview_upload(
            file, name=file.name, kind=cleaned["kind"], defaults=form.defaults(), by=user
        )
        return redirect("upload", upload.pk)

    context = {
        "form": form,
        "layouts": [(kind, selectors.template_columns(name)) for name, kind in our_kinds().items()],
        "recent": selectors.uploads_of(user)[:_RECENT_UPLOADS],
    }
    return form.submit(check) or render(request, "sheets/send.html", context, status=form.status)


def columns(request: HttpRequest, id: int) -> HttpResponseBase:
    """Let the sender say what each column is, and which tab, units and time zone apply."""
    user = current_user(request)
    found = selectors.get_upload(id, user)
    if not selectors.can_be_read_again(found):
        return redirect("upload", id)
    form = ChoicesForm(post_data(request), found)

    def read_again(cleaned: Record) -> HttpResponse:
        again = services.read_again(id, choices=form.choices(), defaults=form.defaults(), by=user)
        return redirect("upload", again.pk)

    context = {"upload": found, "kind": KINDS[found.kind], "form": form}
    return form.submit(read_again) or render(
        request, "sheets/columns.html", context, status=form.status
    )


def upload(request: HttpRequest, id: int) -> HttpResponseBase:
    """Show an upload's progress or results, and register its rows when the user confirms."""
    user = current_user(request)
    found = selectors.get_upload(id, user)
    if found.stage == UploadStage.UNCLEAR:
        return redirect("sheet_columns", id)
    if request.headers.get("HX-Request"):
        response = render(request, "sheets/progress.html", {"upload": found})
        response["HX-Refresh"] = "false" if found.is_running else "true"
        return response
    context = {} if found.is_running else _results_context(request, found)
    form = ActionForm(post_data(request))
    if context and context["counts"]["duplicates"]:
        form.fields["skips_duplicates"] = forms.BooleanField(
            label="Leave out the likely duplicates, and keep the registrations that we have.",
            required=False,
        )
    if services.needs_attestation(found):
        form.fields["attested"] = attestation_field(BULK_ATTESTATION)

    def save(cleaned: Record) -> HttpResponse:
        services.confirm_upload(id, by=user, skips_duplicates=bool(cleaned.get("skips_duplicates")))
        return redirect("upload", id)

    context |= {"upload": found, "kind": KINDS[found.kind], "form": form}
    return form.submit(save) or render(request, "sheets/upload.html", context, status=form.status)


def _results_context(request: HttpRequest, found: Upload) -> Record:
    counts = selectors.count_results(found)
    shown = request.GET.get("show", selectors.default_filter(counts))
    page = paginate(request, selectors.filter_results(found, shown))
    return sheet_preview.map_context(found) | {
        "is_preview": found.stage == UploadStage.CHECKED,
        "can_be_read_again": selectors.can_be_read_again(found),
        "columns": sheet_preview.shown_columns(found),
        "counts": counts,
        "shown": shown,
        "page": page,
        "rows": map(sheet_preview.shown_row, page),
    }


def to_fix(request: HttpRequest, id: int) -> HttpResponseBase:
    """Download the rows that need work, each with its problems."""
    found = selectors.get_upload(id, current_user(request))
    return spreadsheets.refused_rows_download(found, selectors.filter_results(found, "refused"))


@login_not_required
def template(request: HttpRequest, kind: str, suffix: str) -> HttpResponseBase:
    """Download an empty sheet that has the headings for a kind."""
    if kind not in KINDS:
        raise Http404
    name = f"{kind}-template.{suffix}"
    columns = selectors.template_columns(kind)
    if suffix == "xlsx":
        return attachment([spreadsheets.template_workbook(columns)], name, XLSX)
    return attachment(csv_chunks([[each.name for each in columns]]), name, CSV)
