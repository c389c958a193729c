"""Pages for managing a team, and for transferring registrations to another organisation."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from portal.http.permissions import current_user
from portal.pages.forms.actions import ActionForm, post_data
from portal.pages.forms.contacts import ContactForm
from portal.pages.lists import paginate
from portal.queries.filters import RegistrationFilters
from registrations.accounts import join_requests, teams, transfers
from registrations.core.fields import Record
from registrations.filings.fields import EMAIL_PRIVACY
from registrations.filings.selectors import newest_first
from registrations.organisations.models import User
from registrations.organisations.permissions import require_manager
from registrations.organisations.selectors import members_of

_MAX_REGISTRATIONS_SHOWN = 200


class InvitationForm(ActionForm):
    email = forms.EmailField(label="Your colleague’s e-mail address", max_length=254)
    manages = forms.BooleanField(
        label="They may invite and remove colleagues, and hand registrations over", required=False
    )


class OfferForm(ActionForm):
    email = forms.EmailField(
        label="E-mail address of someone at the other organization",
        max_length=254,
        help_text="The registrations stay yours, and in force, until they accept.",
    )


class AcceptanceForm(ContactForm):
    contact_email = forms.EmailField(label="E-mail", help_text=EMAIL_PRIVACY)


def offers_context(user: User) -> dict[str, Any]:
    """Return the template context for the invitations, transfers and requests that await."""
    return {
        "invitations": teams.invitations_to(user),
        "offers": transfers.offered_to(user),
        "namesakes": [
            (each, join_requests.manager_domains(each)) for each in join_requests.namesakes_of(user)
        ],
        "asked_to_join": join_requests.requests_by(user),
        "asking_to_join": join_requests.requests_to(user) if user.manages else (),
    }


def team(request: HttpRequest) -> HttpResponseBase:
    """List the team and its pending offers, and invite a colleague."""
    user = current_user(request)
    form = InvitationForm(post_data(request))

    def invite(data: Record) -> HttpResponse:
        teams.invite(data["email"], manages=data["manages"], by=user)
        messages.success(request, f"We have mailed {data['email']} an invitation.")
        return redirect("team")

    context = offers_context(user) | {
        "form": form,
        "members": members_of(user),
        "invited": teams.invitations_from(user),
        "offered": transfers.offered_by(user),
    }
    return form.submit(invite) or render(
        request, "organisation/team.html", context, status=form.status
    )


@require_POST
def member(request: HttpRequest, id: int, step: str) -> HttpResponse:
    """Remove, promote or demote a colleague."""
    user = current_user(request)
    if step == "remove":
        removed = teams.remove(id, by=user)
        messages.success(
            request, f"{removed.email} is removed, and their personal keys are revoked."
        )
    elif step in ("promote", "demote"):
        teams.set_manages(id, step == "promote", by=user)
    else:
        raise Http404
    return redirect("team")


@require_POST
def invitation(request: HttpRequest, id: int) -> HttpResponse:
    """Accept an invitation, or else decline it or take it back."""
    user = current_user(request)
    if "join" in request.POST:
        teams.join(id, by=user)
        messages.success(request, "You have joined.")
        return redirect("mine")
    teams.end_invitation(id, by=user)
    return redirect("team")


@require_POST
def ask_to_join(request: HttpRequest, id: int) -> HttpResponse:
    join_requests.ask(id, by=current_user(request))
    return redirect("mine")


@require_POST
def answer_join_request(request: HttpRequest, id: int) -> HttpResponse:
    accept = "accept" in request.POST
    asker = join_requests.answer(id, accept=accept, by=current_user(request))
    messages.success(request, f"{asker.email} has {'joined' if accept else 'been declined'}.")
    return redirect("team")


def hand_over(request: HttpRequest) -> HttpResponseBase:
    """Choose registrations, and offer them to another organisation."""
    user = current_user(request)
    require_manager(user)
    ours = transfers.transferable(user.organisation_id)
    filters = RegistrationFilters(request.GET, ours)
    form = OfferForm(post_data(request))
    matching = filters.qs if filters.is_valid() else ours.none()

    def offer(data: Record) -> HttpResponse:
        if "all" in request.POST:
            ids = list(matching.values_list("id", flat=True))
        else:
            ids = request.POST.getlist("ids")
        return redirect("transfer", transfers.offer(ids, data["email"], by=user).pk)

    context = {
        "form": filters.form,
        "offer_form": form,
        "page": paginate(request, matching),
        "ticked": request.POST.getlist("ids"),
    }
    return form.submit(offer) or render(
        request, "organisation/hand_over.html", context, status=form.status
    )


def transfer(request: HttpRequest, id: int) -> HttpResponseBase:
    """Show an offer of registrations, and accept it, decline it or take it back."""
    user = current_user(request)
    offer = transfers.get_offer(id, user)
    if "end" in request.POST:
        transfers.end(id, by=user)
        messages.success(request, "The offer has ended. Nothing changed hands.")
        return redirect("team")
    form = AcceptanceForm(post_data(request), initial=ContactForm.initial_for_user(user))

    def accept(data: Record) -> HttpResponse:
        count = transfers.accept(id, form.contact_payload(), by=user)
        messages.success(request, f"Your organization has taken over {count:,} of them.")
        return redirect("mine")

    context = {
        "offer": offer,
        "is_ours": offer.organisation_id == user.organisation_id,
        "registrations": newest_first().filter(
            id__in=offer.registration_ids[:_MAX_REGISTRATIONS_SHOWN]
        ),
        "form": form,
    }
    return form.submit(accept) or render(
        request, "organisation/transfer.html", context, status=form.status
    )
