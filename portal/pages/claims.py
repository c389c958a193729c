"""The pages for reporting a problem with a record, and for following and handling the claim."""

from collections.abc import Callable
from datetime import datetime
from http import HTTPStatus
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.downloads.lists import ListDownload
from portal.http import rate_limits
from portal.http.permissions import current_user
from portal.http.reauthentication import recent_sign_in_required
from portal.pages import registrations
from portal.pages.confirmations import render_confirmation_sent
from portal.pages.forms.actions import ActionForm, VisitorForm, textarea_field
from portal.pages.lists import render_list
from portal.queries.filters import ClaimFilters
from protection.stations import Service
from registrations.claims import permissions, selectors
from registrations.claims.models import CLOSED_STATUSES, SUBJECTS, Claim, ClaimKind
from registrations.claims.permissions import ClaimStep
from registrations.claims.services import filing, handling
from registrations.core.fields import Record
from registrations.filings.models import Registration
from registrations.incumbents.corrections import omitted_values
from registrations.organisations.permissions import require_administrator


def _download_row(claim: Claim) -> dict[str, Any]:
    resolution = selectors.describe(claim)["resolution"] or {}
    return {
        "id": claim.id,
        "kind": claim.kind,
        "about": claim.about,
        "subject": claim.subject,
        "title": claim.record["title"],
        "holder": claim.holder,
        "status": claim.status,
        "filed": claim.filed,
        "due": claim.due,
        "claimed": claim.record["reason"],
        "resolved": resolution.get("at"),
        "resolution": resolution.get("reason"),
    }


_DOWNLOAD = ListDownload[Claim]("claims", _download_row)


class ReportForm(VisitorForm):
    kind = forms.ChoiceField(
        label="What should happen",
        choices=[
            (ClaimKind.CORRECTION, "Correct it: something in it is wrong"),
            (ClaimKind.TAKEDOWN, "Take it down: it should not be protected"),
        ],
    )
    reason = textarea_field(
        "What is wrong, and how you know",
        "This is public, and its owner sees it. Leave out anything that would identify you.",
    )


class OmissionForm(VisitorForm):
    call_sign = forms.CharField(label="Call sign", max_length=30)
    channel = forms.IntegerField(label="Broadcast (RF) channel")
    reason = textarea_field(
        "Where it is, and how you know",
        "Give its license or facility id if you can. This is public, so leave out anything that "
        "would identify you.",
    )


class AnswerForm(ActionForm):
    text = textarea_field(
        "Your answer", "It is public. If the claim is right, amend the record too."
    )


class ReasonForm(ActionForm):
    reason = textarea_field("Reason", "It is public.", rows=2)


class ResolutionForm(ReasonForm):
    outcome = forms.ChoiceField(choices=[(status, status) for status in CLOSED_STATUSES])


class ImportCorrectionForm(ReasonForm):
    """The fields of an imported station or facility as text inputs, followed by the reason."""

    def __init__(self, data: QueryDict | None, record: selectors.ImportedRecord) -> None:
        is_editable = record.awaits_addition or not record.is_removed
        self.imported_fields = record.fields if is_editable else []
        super().__init__(data, initial={field.name: field.used for field in self.imported_fields})
        for field in self.imported_fields:
            self.fields[field.name] = forms.CharField(label=field.label, required=False)
        if "service" in self.fields:
            choices = [(each.value, each.value.replace("_", " ")) for each in Service]
            self.fields["service"] = forms.ChoiceField(choices=[("", "Choose"), *choices])
        self.order_fields([field.name for field in self.imported_fields])

    def changes(self) -> Record:
        """Return the fields that were edited. One that was emptied has the value None."""
        changes = {}
        for field in self.imported_fields:
            shown = "" if field.used is None else str(field.used)
            typed = self.cleaned_data[field.name]
            if typed != shown:
                # A pasted number may have a typographic minus sign.
                changes[field.name] = typed.replace("−", "-") or None
        return changes


class _StepHandler(NamedTuple):
    form_class: type[ActionForm]
    service: Callable[..., Claim]
    success_message: str


_STEP_HANDLERS: dict[str, _StepHandler] = {
    ClaimStep.ANSWER: _StepHandler(AnswerForm, handling.answer, "Your answer is on the record."),
    ClaimStep.RESOLVE: _StepHandler(ResolutionForm, handling.resolve, "The claim is resolved."),
    ClaimStep.REVERSE: _StepHandler(ReasonForm, handling.reverse, "The change has been undone."),
    ClaimStep.REFER: _StepHandler(
        ReasonForm, handling.refer, "The claim has been referred to the Commission."
    ),
}


@login_not_required
def report(request: HttpRequest, what: str, id: str) -> HttpResponseBase:
    """Show and process the form that files a claim. `what` is the type of the record."""
    if what not in SUBJECTS:
        raise Http404
    context = {"title": selectors.subject_title(what, id), "what": what, "id": id}
    return _file_claim(request, ReportForm(request), {what: id}, context)


@login_not_required
def report_omission(request: HttpRequest, what: str) -> HttpResponseBase:
    """Show and process the form that reports a station or a facility as missing."""
    return _file_claim(request, OmissionForm(request), {"omitted": what}, {"what": what})


def _file_claim(
    request: HttpRequest, form: VisitorForm, subject: Record, context: dict[str, Any]
) -> HttpResponseBase:
    def on_valid(data: Record) -> HttpResponse:
        rate_limits.enforce(request, rate_limits.CLAIMS)
        visitor_email = data.pop("email", None)
        sent = data | subject
        if visitor_email:
            filing.claim_as_visitor(sent, visitor_email)
            return render_confirmation_sent(request, "claim", visitor_email)
        claim = filing.file_claim(sent, by=current_user(request))
        messages.success(request, "Your claim is filed. We will e-mail you the outcome.")
        return redirect("claim", claim.id)

    if response := form.submit(on_valid):
        return response
    return render(request, "claims/report.html", context | {"form": form}, status=form.status)


@login_not_required
def claim_list(request: HttpRequest) -> HttpResponseBase:
    return render_list(
        request, "claims/list.html", ClaimFilters, selectors.newest_first(), _DOWNLOAD
    )


@login_not_required
def claim_detail(request: HttpRequest, id: str) -> HttpResponse:
    return _render_claim(request, id, refused_forms={})


@require_POST
@recent_sign_in_required
def take_step(request: HttpRequest, id: str, step: str) -> HttpResponseBase:
    """Process one of the forms on a claim's page."""
    if step not in _STEP_HANDLERS:
        raise Http404
    user = current_user(request)
    # The service checks this too, but an invalid form never reaches the service.
    permissions.require_role_for(ClaimStep(step), user)
    handler = _STEP_HANDLERS[step]
    form = handler.form_class(request.POST, prefix=step)

    def on_valid(data: Record) -> HttpResponse:
        handler.service(id, data, by=user)
        messages.success(request, handler.success_message)
        return redirect("claim", id)

    if response := form.submit(on_valid):
        return response
    return _render_claim(request, id, refused_forms={step: form}, status=form.status)


@recent_sign_in_required
def correct(request: HttpRequest, id: str) -> HttpResponseBase:
    """Show and process the form that corrects a record and resolves the claim about it."""
    require_administrator(current_user(request))
    claim = selectors.get_claim(id)
    if claim.is_about_registration:
        return _correct_registration(request, claim)
    return _correct_import(request, claim)


def _correct_registration(request: HttpRequest, claim: Claim) -> HttpResponseBase:
    registration = Registration.get(claim.subject)
    form_class = registrations.form_class_for(registration.kind)
    form = form_class(
        request.POST or None, initial=form_class.initial_from_record(registration.record)
    )
    form.fields["reason"].label = "Reason for the correction"

    def save(fields: Record) -> Registration:
        _save_correction(request, claim, fields, form.cleaned_data["reason"])
        return registration

    page = registrations.FormPage("Correct", "Correct it, and resolve the claim", registration)
    return registrations.handle_form(request, form.without_declarations(), save, page)


def _correct_import(request: HttpRequest, claim: Claim) -> HttpResponseBase:
    record = selectors.imported_record(claim)
    form = ImportCorrectionForm(request.POST or None, record)

    def on_valid(data: Record) -> HttpResponse:
        _save_correction(request, claim, form.changes(), data["reason"])
        return redirect("claim", claim.id)

    if response := form.submit(on_valid):
        return response
    context = {"form": form, "claim": claim, "adds": record.awaits_addition}
    return render(request, "claims/correct.html", context, status=form.status)


def _save_correction(request: HttpRequest, claim: Claim, changes: Record, reason: str) -> None:
    handling.correct(claim.id, changes, reason=reason, by=current_user(request))
    messages.success(request, f"Corrected. Claim {claim.id} is resolved.")


def _render_claim(
    request: HttpRequest,
    claim_id: str,
    *,
    refused_forms: dict[str, ActionForm],
    status: int = HTTPStatus.OK,
) -> HttpResponse:
    """Render a claim's page, with a form for each step that the user can take.

    `refused_forms` maps a step to its submitted form, which is shown again with its errors.
    """
    claim = selectors.get_claim(claim_id)
    blank_forms = {
        step.value: _STEP_HANDLERS[step].form_class(prefix=step.value)
        for step in permissions.available_steps(claim, request.user)
    }
    imported = selectors.disputed_import(claim)
    context = {
        "claim": claim,
        "is_omitted": omitted_values(claim.subject) is not None,
        "awaits_addition": imported and imported.awaits_addition,
        "events": _timeline(claim),
        "forms": blank_forms | refused_forms,
        "source_rows": _source_rows(imported),
        "registration": selectors.registration_of(claim),
    }
    return render(request, "claims/claim.html", context, status=status)


def _timeline(claim: Claim) -> list[Record]:
    """Return what has happened to the claim since it was filed, oldest first."""
    details = selectors.describe(claim)
    events = []

    def add(what: str, at: str, text: str = "") -> None:
        events.append({"what": what, "at": at, "text": text})

    if received := details["received"]:
        add(f"Received by {claim.holder}", received)
    for answer in details["answers"]:
        add("The owner answered", answer["at"], answer["text"])
    if escalated := details["escalated"]:
        add("Escalated to the Commission", escalated)
    if referral := details["referral"]:
        add("Referred to the Commission", referral["at"], referral["text"])
    if resolution := details["resolution"]:
        heading = f"{claim.status.capitalize()} by {claim.holder}"
        add(heading, resolution["at"], resolution["reason"])
    if reversal := details["reversal"]:
        add("Undone", reversal["at"], reversal["text"])
    return sorted(events, key=lambda event: datetime.fromisoformat(event["at"]))


def _source_rows(record: selectors.ImportedRecord | None) -> list[tuple[str, Any, Any]]:
    """Return each imported field's label, its value in the FCC's data, and the value in use."""
    if record is None or record.awaits_addition:
        return []
    return [
        (field.label, field.source, "Removed" if record.is_removed else field.used)
        for field in record.fields
    ]
