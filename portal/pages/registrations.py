"""The pages that register, preview, amend, renew and withdraw a registration."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.http.permissions import current_user
from portal.http.reauthentication import recent_sign_in_required
from portal.pages.forms.actions import ActionForm, post_data, posted_version
from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.events import day_field
from portal.pages.forms.kinds import FORMS
from portal.pages.forms.venues import certification_field
from portal.pages.forms.widgets import DateInput
from portal.pages.record_context import record_context
from protection.errors import MissingDataError
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError, OldVersionError
from registrations.core.fields import Record
from registrations.filings.kinds import our_kind_named
from registrations.filings.models import Registration
from registrations.filings.services import available_actions, owner
from registrations.filings.services.preview import preview_record
from registrations.filings.statuses import Status, Transition
from registrations.organisations.permissions import require_commission
from registrations.proceedings import services as proceedings
from registrations.proceedings.selectors import pending_about
from registrations.runtime.engine import current_engine


class FormPage(NamedTuple):
    """The wording and purpose of a page that shows a registration's form."""

    title: str
    button: str
    # The registration that the form changes, or None for a new one.
    registration: Registration | None = None
    # Whether the form enters a grant that the Commission has already made.
    is_granted: bool = False


def form_class_for(kind: str) -> type[RegistrationForm]:
    if kind not in FORMS:
        raise Http404
    return FORMS[kind]


@login_not_required
def choose_kind(request: HttpRequest) -> HttpResponse:
    return render(request, "register/choose.html")


def register(request: HttpRequest, kind: str) -> HttpResponse:
    user = current_user(request)
    form_class = form_class_for(kind)
    # This refuses a kind from another edition before its form is filled in.
    our_kind_named(kind)

    def save(fields: Record) -> Registration:
        registration, created = owner.register(fields, by=user)
        if not created:
            messages.info(
                request, "Your organization had already registered this, so it has one record."
            )
        elif registration.status == Status.ON_NOTICE:
            messages.success(request, "Filed. It is on the public docket, for comment.")
        elif registration.is_active:
            messages.success(request, "Registered. It is in force at this database now.")
        return registration

    form = form_class(request.POST or None, initial=_initial_data(request, form_class))
    return handle_form(request, form, save, FormPage("Register", "Register"))


class _CopyForm(forms.Form):
    day = day_field("New first day", required=False)


def _initial_data(request: HttpRequest, form_class: type[RegistrationForm]) -> dict[str, Any]:
    """Prefill a new form from the registration in `?copy=`, or else with the usual contact."""
    user = current_user(request)
    kind = form_class.kind.name
    original_id = request.GET.get("copy")
    if not original_id:
        return form_class.initial_for_user(user, kind) | {"places": request.GET.get("at", "")}
    original = owner.owned_registration(original_id, user)
    if original.kind != kind:
        raise Http404
    copy_form = _CopyForm(request.GET)
    if not copy_form.is_valid():
        raise InvalidError("The new first day is not a date. Go back, and choose another.")
    return form_class.initial_for_copy(original.record, copy_form.cleaned_data["day"])


def amend(request: HttpRequest, id: str) -> HttpResponse:
    user = current_user(request)
    registration = available_actions.get_for_transition(id, Transition.AMEND, by=user)
    was_pending = pending_about(id)

    def save(fields: Record) -> Registration:
        amended = owner.amend(id, fields, by=user, reason=request.POST.get("reason", ""))
        if not was_pending and pending_about(id):
            message = (
                "This change needs the Commission's approval, so it is on public notice. "
                "The registration stays as it was until the Commission decides."
            )
        elif amended.held_amendment and amended.held_amendment != registration.held_amendment:
            message = "This change is held for review. The registration stays in force as it was."
        elif amended.revision != registration.revision:
            message = "Your changes are saved."
        else:
            message = "Nothing was changed."
        messages.success(request, message)
        return amended

    form_class = form_class_for(registration.kind)
    form = form_class(
        request.POST or None, initial=form_class.initial_from_record(registration.record)
    )
    return handle_form(request, form, save, FormPage("Amend", "Save changes", registration))


@recent_sign_in_required
def enter_grant(request: HttpRequest, kind: str) -> HttpResponse:
    """Let the Commission's staff enter a venue or waiver that was granted outside the portal."""
    user = current_user(request)
    require_commission(user)
    form = form_class_for(kind)(request.POST or None).without_declarations()
    form.fields["file_number"] = forms.CharField(label="File number of the grant")
    form.fields["granted"] = forms.DateField(
        label="Granted on", required=False, help_text="Leave it empty for today.", widget=DateInput
    )

    def save(fields: Record) -> Registration:
        grant = {name: form.cleaned_data[name] for name in ("file_number", "granted")}
        registration = proceedings.enter_grant(grant | {"registration": fields}, by=user)
        messages.success(request, "Entered. It is in force, and is on its way to every peer.")
        return registration

    return handle_form(
        request, form, save, FormPage("Enter a grant", "Enter the grant", is_granted=True)
    )


def handle_form(
    request: HttpRequest,
    form: RegistrationForm,
    save: Callable[[Record], Registration],
    page: FormPage,
) -> HttpResponse:
    """Save a valid form and redirect to the registration, or render the form with its errors."""
    status = HTTPStatus.BAD_REQUEST if form.is_bound else HTTPStatus.OK
    if form.is_valid():
        try:
            return redirect("registration", save(form.to_payload()).id)
        except OldVersionError as error:
            form.add_problems(error.problems)
            status = HTTPStatus.CONFLICT
        except (InvalidError, ForbiddenError, ConflictError) as error:
            form.add_problems(error.problems)
        except MissingDataError as error:
            form.add_error(None, str(error))
    context = {"form": form, "kind": form.kind, "form_page": page}
    template = f"register/{form.template_stem}.html"
    return render(request, template, context, status=status)


@require_POST
def preview(request: HttpRequest, kind: str) -> HttpResponse:
    """Render what a partly filled form would protect, without saving anything."""
    form_class = form_class_for(kind)
    amending = _registration_being_amended(request, kind)
    initial = form_class.initial_from_record(amending.record) if amending else None
    form = form_class(request.POST, initial=initial)
    is_granted = "granted" in request.GET
    engine = current_engine()
    # The form may be incomplete. Validation is run only to fill in `cleaned_data`.
    form.is_valid()
    context = form.preview_context(engine)
    context |= {"features": form.draft_features(engine), "granted": is_granted}
    try:
        if fields := form.to_preview_payload(engine):
            record = preview_record(
                fields, engine, by=current_user(request), amending=amending, is_granted=is_granted
            )
            context |= record_context(record, engine) | {"record": record}
    except InvalidError as error:
        context["refusals"] = [problem.detail for problem in error.problems]
    except MissingDataError as error:
        context["refusals"] = [str(error)]
    return render(request, f"register/{form.template_stem}_preview.html", context)


def _registration_being_amended(request: HttpRequest, kind: str) -> Registration | None:
    """Return the registration that the URL's `changing` parameter names, if it has one.

    Its owner is not checked, so the preview must show nothing private from it.
    """
    registration_id = request.GET.get("changing")
    if not registration_id:
        return None
    registration = Registration.get(registration_id)
    if registration.kind != kind or registration.is_copy:
        raise InvalidError(f"Registration {registration.id} cannot be amended with this form.")
    return registration


class _CertifiedRenewalForm(ActionForm):
    certified = certification_field()


def renew(request: HttpRequest, id: str) -> HttpResponseBase:
    user = current_user(request)
    registration = owner.owned_registration(id, user)
    form_class = (
        _CertifiedRenewalForm if registration.definition.needs_certification else ActionForm
    )
    form = form_class(post_data(request))

    def save(cleaned: Record) -> HttpResponse:
        renewed = owner.renew(id, by=user, version=posted_version(request))
        if proceeding := pending_about(id):
            messages.success(
                request, "The renewal is on public notice. Any current grant stays in force."
            )
            return redirect("proceeding", proceeding.id)
        if renewed.is_renewal_held:
            messages.warning(request, "The renewal is held for the administrator's review.")
        else:
            messages.success(request, f"Renewed until {renewed.expires:%B %-d, %Y}.")
        return redirect("registration", id)

    context = {"form": form, "registration": registration}
    return form.submit(save) or render(request, "register/renew.html", context, status=form.status)


@require_POST
def cancel_amendment(request: HttpRequest, id: str) -> HttpResponse:
    owner.cancel_amendment(id, by=current_user(request))
    messages.success(request, "The change is cancelled. The registration stays as it is.")
    return redirect("registration", id)


def withdraw(request: HttpRequest, id: str) -> HttpResponse:
    user = current_user(request)
    if request.method == "POST":
        reason = request.POST.get("reason", "")
        owner.withdraw(id, by=user, reason=reason, version=posted_version(request))
        messages.success(request, "Withdrawn. The record stays public, and protects nothing.")
        return redirect("registration", id)
    registration = available_actions.get_for_transition(id, Transition.WITHDRAW, by=user)
    return render(request, "register/withdraw.html", {"registration": registration})
