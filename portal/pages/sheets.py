"""The pages for registering from a spreadsheet: the upload form, the preview and the progress."""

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
from registrations.filings.fields import EMAIL_PRIVACY
from registrations.filings.kinds import KINDS, our_kinds
from registrations.sheets import selectors, services
from registrations.sheets.models import UploadStage

_RECENT_UPLOADS = 10
# The form's field for each column that can be given once for every row.
_DEFAULT_FIELDS = {
    "owner": "owner",
    "contact_name": "contact_name",
    "address": "contact_address",
    "phone": "contact_phone",
    "email": "contact_email",
}


class SheetForm(ContactForm):
    """The sheet and its kind, with an optional contact for the rows that give none."""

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
        self.fields["contact_email"].help_text = EMAIL_PRIVACY


def send(request: HttpRequest) -> HttpResponseBase:
    """Show the upload form, and start the preview of a sheet that is posted to it."""
    user = current_user(request)
    initial = ContactForm.initial_for_user(user) | {"kind": request.GET.get("kind")}
    form = SheetForm(post_data(request), request.FILES or None, initial=initial)

    def check(cleaned: Record) -> HttpResponse:
        defaults = {column: cleaned[field] for column, field in _DEFAULT_FIELDS.items()}
        file = cleaned["file"]
        upload = services.preview_upload(
            file, name=file.name, kind=cleaned["kind"], defaults=defaults, by=user
        )
        return redirect("upload", upload.pk)

    context = {
        "form": form,
        "layouts": [(kind, selectors.template_columns(name)) for name, kind in our_kinds().items()],
        "recent": selectors.uploads_of(user)[:_RECENT_UPLOADS],
    }
    return form.submit(check) or render(request, "sheets/send.html", context, status=form.status)


def upload(request: HttpRequest, id: int) -> HttpResponseBase:
    """Show an upload's progress or results, and register its rows when the user confirms."""
    user = current_user(request)
    found = selectors.get_upload(id, user)
    if request.headers.get("HX-Request"):
        response = render(request, "sheets/progress.html", {"upload": found})
        response["HX-Refresh"] = "false" if found.is_running else "true"
        return response
    form = ActionForm(post_data(request))
    if services.needs_attestation(found):
        form.fields["attested"] = attestation_field(BULK_ATTESTATION)

    def save(cleaned: Record) -> HttpResponse:
        services.confirm_upload(id, by=user)
        return redirect("upload", id)

    shown = request.GET.get("show", selectors.default_filter(found))
    page = paginate(request, selectors.filter_results(found, shown))
    context = {
        "upload": found,
        "kind": KINDS[found.kind],
        "form": form,
        "is_preview": found.stage == UploadStage.CHECKED,
        "flagged": selectors.count_flagged(found),
        "shown": shown,
        "page": page,
        "rows": ((result, selectors.summary_of(result)) for result in page),
    }
    return form.submit(save) or render(request, "sheets/upload.html", context, status=form.status)


def to_fix(request: HttpRequest, id: int) -> HttpResponseBase:
    """Download the refused rows, each with its problems."""
    return spreadsheets.refused_rows_download(selectors.get_upload(id, current_user(request)))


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
