"""Staff pages for accounts, organisations and their API keys."""

from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Count, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse

from portal.http.permissions import administrator_required, current_user, staff_required
from portal.pages.forms.passwords import PasswordForm, ReasonForm, Step, confirm_step
from portal.pages.lists import render_list
from portal.queries.filters import choice_filter
from registrations.accounts import api_keys, management
from registrations.core.fields import Record
from registrations.filings.selectors import newest_first
from registrations.orders.selectors import barred_parties
from registrations.organisations.models import Organisation, Role, User
from registrations.organisations.selectors import get_organisation, get_user, keys_of

_REGISTRATIONS_SHOWN = 10
_STATES = [("enabled", "Enabled"), ("disabled", "Disabled")]


class AccountFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(label="E-mail address or organization", method="search", max_length=254)
    role = choice_filter("Role", Role.choices)
    state = choice_filter("State", _STATES, method="filter_state")

    def search(self, rows: QuerySet[User], name: str, text: str) -> QuerySet[User]:
        return rows.filter(Q(email__icontains=text) | Q(organisation__name__icontains=text))

    def filter_state(self, rows: QuerySet[User], name: str, state: str) -> QuerySet[User]:
        return rows.filter(is_active=state == "enabled")


class OrganisationFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(label="Name or call sign", method="search", max_length=200)
    state = choice_filter("State", _STATES, method="filter_state")

    def search(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        holders = Organisation.objects.filter(call_signs__call_sign__icontains=text)
        return rows.filter(Q(name__icontains=text) | Q(pk__in=holders))

    def filter_state(self, rows: QuerySet[Any], name: str, state: str) -> QuerySet[Any]:
        return rows.filter(disabled=state == "disabled")


class RoleForm(ReasonForm):
    role = forms.ChoiceField(choices=Role.choices, widget=forms.RadioSelect)
    field_order = ["role"]


class InvitationForm(ReasonForm):
    email = forms.EmailField(label="Their e-mail address", max_length=254)
    field_order = ["email"]


@staff_required
def account_list(request: HttpRequest) -> HttpResponseBase:
    accounts = User.objects.select_related("organisation").order_by("email")
    return render_list(request, "desk/accounts.html", AccountFilters, accounts)


@staff_required
def organisation_list(request: HttpRequest) -> HttpResponseBase:
    rows = Organisation.objects.annotate(member_count=Count("members")).order_by("name", "pk")
    return render_list(request, "desk/organisations.html", OrganisationFilters, rows)


@staff_required
def organisation_detail(request: HttpRequest, id: int) -> HttpResponse:
    organisation = get_organisation(id)
    registrations = newest_first().filter(organisation=id)
    context = {
        "organisation": organisation,
        "members": organisation.members.prefetch_related("authenticator_set").order_by("email"),
        "keys": keys_of(id),
        "proofs": organisation.call_signs.all(),
        "bars": [each.directive for each in barred_parties() if each.organisation_id == id],
        "registrations": registrations[:_REGISTRATIONS_SHOWN],
        "registration_count": registrations.count(),
    }
    return render(request, "desk/organisation.html", context)


@administrator_required
def change_account(request: HttpRequest, id: int, step: str) -> HttpResponseBase:
    user = get_user(id)
    by = current_user(request)
    email = user.email
    form = ReasonForm(request)
    match step:
        case "role":
            form = RoleForm(request, initial={"role": user.role})
            title, button = f"Set the role of {email}", "Set the role"
            effect = "A change of role revokes the account’s API keys, except those for devices."
        case "disable":
            title, button = f"Disable {email}", "Disable the account"
            effect = "Its sessions and keys stop at once. Its registrations stay in force."
        case "enable":
            title, button = f"Enable {email}", "Enable the account"
            effect = "It can sign in again, and its keys work again."
        case "reset":
            title, button = f"Reset the second factor of {email}", "Reset it"
            effect = (
                "The account is signed out, and its password alone then lets it in. "
                "Make sure that its owner is the one who asks."
            )
        case "delete":
            title, button = f"Delete {email}", "Delete the account"
            effect = "This cannot be undone. Its organization’s registrations stay in force."
        case _:
            raise Http404

    def take(data: Record) -> str:
        reason = data["reason"]
        match step:
            case "role":
                management.set_role(id, data["role"], by=by, reason=reason)
                return f"{email} has the role {data['role']}."
            case "reset":
                management.reset_second_factor(id, by=by, reason=reason)
                return f"The second factor of {email} is reset."
            case "delete":
                management.delete_user(id, by=by, reason=reason)
            case _:
                management.set_user_disabled(id, disabled=step == "disable", by=by, reason=reason)
        return f"{email} is {step}d."

    return confirm_step(form, Step(title, effect, button, _page_of(user.organisation_id)), take)


@administrator_required
def set_organisation_state(request: HttpRequest, id: str, step: str) -> HttpResponseBase:
    organisation = get_organisation(int(id))
    disabled = step == "disable"
    effect = "Its accounts and keys work again, except any account that is disabled by itself."
    if disabled:
        effect = (
            "All its accounts and keys stop at once, and its radios get no more channels. "
            "Its registrations stay in force."
        )

    def take(data: Record) -> str:
        management.set_organisation_disabled(
            organisation.pk, disabled=disabled, by=current_user(request), reason=data["reason"]
        )
        return f"{organisation} is {step}d."

    verb = step.capitalize()
    words = Step(f"{verb} {organisation}", effect, f"{verb} it", _page_of(organisation.pk))
    return confirm_step(ReasonForm(request), words, take)


@administrator_required
def invite_manager(request: HttpRequest, id: int) -> HttpResponseBase:
    def take(data: Record) -> str:
        by = current_user(request)
        management.invite_manager(id, data["email"], by=by, reason=data["reason"])
        return f"We have mailed {data['email']} an invitation."

    effect = "They could change and withdraw all its registrations, so check who they are first."
    step = Step(f"Invite a manager to {get_organisation(id)}", effect, "Invite", _page_of(id))
    return confirm_step(InvitationForm(request), step, take)


@administrator_required
def revoke_key(request: HttpRequest, id: int) -> HttpResponseBase:
    key = api_keys.get_key(id)

    def take(data: Record) -> str:
        api_keys.revoke_any_key(id, by=current_user(request))
        return "The key is revoked."

    effect = f"Whatever uses this key of {key.organisation} stops at once. It cannot be undone."
    step = Step(f"Revoke “{key.label}”", effect, "Revoke the key", _page_of(key.organisation_id))
    return confirm_step(PasswordForm(request), step, take)


def _page_of(organisation_id: int) -> str:
    return reverse("organisation", args=[organisation_id])
