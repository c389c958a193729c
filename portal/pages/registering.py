"""Registering, amending, renewing and withdrawing by web form."""

from collections.abc import Callable
from typing import Any, cast

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.pages.forms import FORMS
from portal.pages.forms.base import RegistrationForm
from portal.pages.records import illustrated
from protection.engine import MissingDataError
from registrations.errors import ForbiddenError, InvalidError
from registrations.filings import selectors, services
from registrations.filings.fields import Record
from registrations.filings.models import Registration
from registrations.filings.statuses import Move, status_after
from registrations.live import current_engine
from registrations.organisations.models import User


def signed_in(request: HttpRequest) -> User:
    return cast(User, request.user)


def _form_for(kind: str) -> type[RegistrationForm]:
    if kind not in FORMS:
        raise Http404
    return FORMS[kind]


@login_not_required
def choose(request: HttpRequest) -> HttpResponse:
    return render(request, "register/choose.html")


def register(request: HttpRequest, kind: str) -> HttpResponse:
    user, form_class = signed_in(request), _form_for(kind)

    def save(fields: Record) -> Registration:
        registration, created = services.register(fields, by=user)
        if not created:
            messages.info(
                request, "Your organization had already registered this, so it has one record."
            )
        elif registration.is_active:
            messages.success(request, "Registered. It is in force at this database now.")
        return registration

    # An engineer's next registration nearly always has the same contact as the last.
    last = selectors.newest_first().filter(organisation=user.organisation_id).first()
    fresh = {"owner": user.organisation.name, "contact": {"email": user.email}}
    initial = form_class.contact_of(last.record if last else fresh)
    return _edit(request, form_class(request.POST or None, initial=initial), save)


def amend(request: HttpRequest, id: str) -> HttpResponse:
    user = signed_in(request)
    registration = services.owned_registration(id, user)
    status_after(registration.status, Move.AMEND)

    def save(fields: Record) -> Registration:
        amended = services.amend(id, fields, by=user, reason=request.POST.get("reason", ""))
        changed = amended.revision != registration.revision
        messages.success(request, "Your changes are saved." if changed else "Nothing was changed.")
        return amended

    form_class = _form_for(registration.kind)
    form = form_class(request.POST or None, initial=form_class.initial_of(registration.record))
    return _edit(request, form, save, registration)


def _edit(
    request: HttpRequest,
    form: RegistrationForm,
    save: Callable[[Record], Registration],
    amending: Registration | None = None,
) -> HttpResponse:
    if form.is_valid():
        try:
            return redirect("registration", save(form.as_sent()).id)
        except (InvalidError, ForbiddenError) as error:
            form.show(error.problems)
        except MissingDataError as error:
            form.add_error(None, str(error))
    context = {"form": form, "kind": form.kind, "amending": amending}
    template = f"register/{form.template_stem}.html"
    return render(request, template, context, status=400 if form.is_bound else 200)


@require_POST
def preview(request: HttpRequest, kind: str) -> HttpResponse:
    """What would be protected, as the form is filled in. Nothing is saved."""
    form, engine = _form_for(kind)(request.POST), current_engine()
    form.is_valid()
    context: dict[str, Any] = {"features": form.sketch(engine)}
    try:
        if fields := form.as_previewed(engine):
            record = services.preview(fields)
            worked_out = form.kind.worked_out(record, engine)
            context = illustrated(record, engine) | {"record": record | worked_out}
    except InvalidError as error:
        context["refusals"] = [problem.detail for problem in error.problems]
    except MissingDataError as error:
        context["refusals"] = [str(error)]
    return render(request, f"register/{form.template_stem}_preview.html", context)


@require_POST
def renew(request: HttpRequest, id: str) -> HttpResponse:
    registration = services.renew(id, by=signed_in(request))
    messages.success(request, f"Renewed until {registration.expires:%B %-d, %Y}.")
    return redirect("registration", id)


def withdraw(request: HttpRequest, id: str) -> HttpResponse:
    user = signed_in(request)
    if request.method == "POST":
        services.withdraw(id, by=user, reason=request.POST.get("reason", ""))
        messages.success(request, "Withdrawn. The record stays public, and protects nothing.")
        return redirect("registration", id)
    registration = services.owned_registration(id, user)
    status_after(registration.status, Move.WITHDRAW)
    return render(request, "register/withdraw.html", {"registration": registration})
