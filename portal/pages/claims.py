"""Reporting a problem, following the claim, and handling it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.downloads.lists import ListDownload
from portal.http import rate_limits
from portal.http.permissions import current_user
from portal.pages import registrations
from portal.pages.confirmations import render_confirmation_sent
from portal.pages.forms.actions import ActionForm, VisitorForm, textarea_field
from portal.pages.lists import render_list
from portal.queries.filters import ClaimFilters
from registrations.claims import selectors
from registrations.claims.models import SUBJECTS, Claim, ClaimKind, ClaimStatus
from registrations.claims.services import filing, handling
from registrations.core.fields import Record
from registrations.filings.models import Registration
from registrations.incumbents import corrections
from registrations.organisations.permissions import require_administrator

_DOWNLOAD = ListDownload[Claim](
    "claims",
    lambda claim: {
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
        "resolved": (resolution := selectors.describe(claim)["resolution"] or {}).get("at"),
        "resolution": resolution.get("reason"),
    },
)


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


class AnswerForm(ActionForm):
    text = textarea_field(
        "Your answer", "It is public. If the claim is right, amend the record too."
    )


class ReasonForm(ActionForm):
    reason = textarea_field("Reason", "It is public.", rows=2)


class ResolutionForm(ReasonForm):
    outcome = forms.ChoiceField(choices=ClaimStatus.choices[1:])


# Each step's form, its service, and what is said when it is done.
_STEPS: dict[str, tuple[type[ActionForm], Callable[..., Claim], str]] = {
    "answer": (AnswerForm, handling.answer, "Your answer is on the record."),
    "resolve": (ResolutionForm, handling.resolve, "The claim is resolved."),
    "reverse": (ReasonForm, handling.reverse, "It is back as it was."),
    "refer": (ReasonForm, handling.refer, "It is referred to the Commission."),
}


@login_not_required
def report(request: HttpRequest, what: str, id: str) -> HttpResponseBase:
    if what not in SUBJECTS:
        raise Http404
    title, form = filing.title_of(what, id), ReportForm(request)

    def send(typed: Record) -> HttpResponse:
        rate_limits.enforce(request, rate_limits.CLAIMS)
        if email := typed.pop("email", None):
            filing.claim_as_visitor(typed | {what: id}, email)
            return render_confirmation_sent(request, "claim", email)
        claim = filing.file_claim(typed | {what: id}, by=current_user(request))
        messages.success(request, "Your claim is filed. We will mail you the outcome.")
        return redirect("claim", claim.id)

    context = {"form": form, "title": title, "what": what, "id": id}
    return form.submit(send) or render(request, "claims/report.html", context, status=form.status)


@login_not_required
def listing(request: HttpRequest) -> HttpResponseBase:
    return render_list(
        request, "claims/list.html", ClaimFilters, selectors.newest_first(), _DOWNLOAD
    )


@login_not_required
def track(request: HttpRequest, id: str, **sent: ActionForm) -> HttpResponse:
    claim = selectors.get_claim(id)
    handles = claim.holder == settings.TVWS_CODE and getattr(
        request.user, "is_administrator", False
    )
    shown = selectors.describe(claim)
    is_open = {
        "answer": claim.is_open and handling.is_owner(request.user, claim),
        "resolve": handles and claim.is_open,
        "reverse": handles and handling.is_reversible(claim),
        "refer": handles and not shown["referral"],
    }
    context = {
        "claim": claim,
        "events": _events(shown),
        "forms": {step: _STEPS[step][0](prefix=step) for step in _STEPS if is_open[step]} | sent,
        "source_rows": _source_rows(claim),
        "registration": Registration.objects.filter(id=claim.subject).first(),
    }
    status = max((form.status for form in sent.values()), default=200)
    return render(request, "claims/claim.html", context, status=status)


@require_POST
def act(request: HttpRequest, id: str, step: str) -> HttpResponseBase:
    if step not in _STEPS:
        raise Http404
    form_class, service, done = _STEPS[step]
    user, form = current_user(request), form_class(request.POST, prefix=step)
    if step != "answer":
        require_administrator(user)

    def send(typed: Record) -> HttpResponse:
        service(id, typed, by=user)
        messages.success(request, done)
        return redirect("claim", id)

    return form.submit(send) or track(request, id, **{step: form})


def correct(request: HttpRequest, id: str) -> HttpResponseBase:
    require_administrator(user := current_user(request))
    claim = selectors.get_claim(id)

    def resolve(changes: Record, reason: str) -> None:
        handling.resolve(
            id, {"outcome": "corrected", "reason": reason, "changes": changes}, by=user
        )
        messages.success(request, f"Corrected. Claim {id} is resolved.")

    if claim.about != "registration":
        return _correct_import(request, claim, resolve)
    registration = Registration.get(claim.subject)
    form_class = registrations.form_class_for(registration.kind)
    form = form_class(
        request.POST or None, initial=form_class.initial_from_record(registration.record)
    )
    form.fields["reason"].label = "Reason for the correction"

    def save(fields: Record) -> Registration:
        resolve(fields, form.cleaned_data["reason"])
        return registration

    task = registrations.FormPage("Correct", "Correct it, and resolve the claim", registration)
    return registrations.handle_form(request, form.without_declarations(), save, task)


def _correct_import(
    request: HttpRequest, claim: Claim, resolve: Callable[[Record, str], None]
) -> HttpResponseBase:
    _, used = corrections.source_and_current_values(claim.about, claim.subject)
    form = ReasonForm(request.POST or None, initial=used)
    for name in used or ():
        form.fields[name] = forms.CharField(label=_label(claim, name), required=False)
    form.order_fields(list(used or ()))

    def send(typed: Record) -> HttpResponse:
        before = {name: "" if value is None else str(value) for name, value in (used or {}).items()}
        changed = [name for name in before if typed[name] != before[name]]
        changes = {name: typed[name].replace("−", "-") or None for name in changed}
        resolve(changes, typed["reason"])
        return redirect("claim", claim.id)

    context = {"form": form, "claim": claim}
    return form.submit(send) or render(request, "claims/correct.html", context, status=form.status)


def _events(shown: Record) -> list[Record]:
    """What has happened since it was filed, oldest first."""
    resolution, holder = shown["resolution"], shown["holder"]
    happened = [
        (f"Received by {holder}", shown["received"] and {"at": shown["received"]}),
        *(("The owner answered", each) for each in shown["answers"]),
        ("Escalated to the Commission", shown["escalated"] and {"at": shown["escalated"]}),
        ("Referred to the Commission", shown["referral"]),
        (
            f"{shown['status'].capitalize()} by {holder}",
            resolution and resolution | {"text": resolution["reason"]},
        ),
        ("Undone", shown["reversal"]),
    ]
    events = [{"what": what, "text": ""} | event for what, event in happened if event]
    return sorted(events, key=lambda event: datetime.fromisoformat(event["at"]))


def _source_rows(claim: Claim) -> list[tuple[str, Any, Any]]:
    """Only at its holder, since each administrator imports for itself."""
    if claim.about == "registration" or claim.holder != settings.TVWS_CODE:
        return []
    source, used = corrections.source_and_current_values(claim.about, claim.subject)
    return [
        (_label(claim, name), value, used[name] if used else "Removed")
        for name, value in (source or {}).items()
    ]


def _label(claim: Claim, name: str) -> str:
    return str(corrections.CHANGE_SERIALIZERS[claim.about]().fields[name].label)
