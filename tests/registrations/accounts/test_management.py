"""Disabling and deleting accounts, asking to join, and what each party sees of the others."""

import json

import pytest
from allauth.mfa.utils import is_mfa_enabled
from django.core.management import CommandError
from django.test import Client

from registrations.accounts import join_requests, management, teams, transfers
from registrations.accounts.teams import create_organisation
from registrations.core.errors import ConflictError, ForbiddenError, NotFoundError
from registrations.filings.services.owner import register
from registrations.filings.services.review import review
from registrations.organisations.models import Invitation, User
from tests.support.answers import faults, is_free, mail_to
from tests.support.fcc_files import run
from tests.support.world import HEADEND, contact, headend


def is_signed_in(client):
    return client.get("/organization/").status_code == 200


def key_works(client):
    return client.get("/api/v1/call-signs/").status_code == 200


def test_a_disabled_account_stops_at_once_and_its_records_protect(owner, client_of):
    register(headend(), by=owner)
    client = client_of(owner)
    run("user", "disable", owner.email.upper())
    assert not is_signed_in(client)
    assert not key_works(client)
    assert not Client().login(email=owner.email, password="a long one")
    assert not is_free(HEADEND, 26)
    assert json.loads(run("user", "list", "--json"))[0]["active"] is False

    run("user", "enable", owner.email)
    assert key_works(client)
    assert Client().login(email=owner.email, password="a long one")
    with pytest.raises(CommandError, match="nobody@"):
        run("user", "disable", "nobody@example.org")


def test_enabling_an_organization_leaves_a_disabled_account_disabled(owner, operator):
    management.set_user_disabled(owner.pk, disabled=True, by=operator)
    for disabled in (True, False):
        management.set_organisation_disabled(owner.organisation_id, disabled=disabled, by=operator)
    assert not User.objects.get(pk=owner.pk).is_active


def test_people_delete_their_own_account_and_their_records_stay(owner, make_user, client_of):
    colleague = make_user("colleague@cable.example", "Prairie Cable")
    teams.set_manages(colleague.pk, False, by=owner)
    register(headend(), by=owner)
    client = client_of(owner)
    assert client.post("/accounts/delete/", {"password": "wrong"}).status_code == 400
    client.post("/accounts/delete/", {"password": "a long one"})
    assert User.objects.get().manages
    assert not key_works(client)
    assert not is_free(HEADEND, 26)
    assert faults() == []


def test_an_organization_with_nobody_left_can_be_given_a_manager(owner, operator, stranger):
    site = register(headend(), by=owner).registration
    run("user", "delete", owner.email)
    assert not is_free(HEADEND, 26)
    management.invite_manager(owner.organisation_id, stranger.email, by=operator)
    teams.join(teams.invitations_to(stranger).get().pk, by=stranger)
    assert site.belongs_to(stranger)


def test_an_administrator_always_remains(operator):
    with pytest.raises(ConflictError):
        management.delete_own_account(operator)
    with pytest.raises(ConflictError):
        management.set_role(operator.pk, "registrant", by=operator)
    with pytest.raises(ConflictError):
        management.set_organisation_disabled(operator.organisation_id, disabled=True, by=operator)


def test_the_commission_is_told_when_an_account_gets_its_role(owner, operator, commission):
    management.set_role(owner.pk, "commission", by=operator)
    assert owner.email in mail_to(commission)[-1]


def test_resetting_a_second_factor_signs_the_account_out(operator, commission, client_of):
    client = client_of(commission)
    management.reset_second_factor(commission.pk, by=operator)
    assert not is_mfa_enabled(commission)
    assert "/accounts/login/" in client.get("/organization/")["Location"]


def test_only_a_manager_cancels_a_transfer_and_a_demoted_ones_offers_end(owner, make_user):
    colleague = make_user("colleague@cable.example", "Prairie Cable")
    teams.set_manages(colleague.pk, True, by=owner)
    teams.invite("friend@example.org", manages=True, by=colleague)
    teams.set_manages(colleague.pk, False, by=owner)
    assert not Invitation.objects.exists()
    site = register(headend(), by=owner).registration
    transfer = transfers.offer([site.id], "buyer@example.org", by=owner)
    with pytest.raises(ForbiddenError):
        transfers.end(transfer.pk, by=colleague)


@pytest.mark.parametrize("accept", [True, False])
def test_a_namesake_joins_only_if_a_manager_agrees(owner, stranger, client_of, accept):
    with pytest.raises(NotFoundError):
        join_requests.ask(owner.organisation_id, by=stranger)
    stranger.organisation = create_organisation("prairie CABLE")
    stranger.save()
    page = client_of(stranger).get("/organization/").text
    assert "cable.example" in page
    assert owner.email not in page

    join_requests.ask(owner.organisation_id, by=stranger)
    assert stranger.email in mail_to(owner)[-1]
    request = join_requests.requests_to(owner).get()
    with pytest.raises(NotFoundError):
        join_requests.answer(request.pk, accept=True, by=stranger)
    join_requests.answer(request.pk, accept=accept, by=owner)
    stranger.refresh_from_db()
    assert (stranger.organisation == owner.organisation) == accept
    assert join_requests.namesakes_of(stranger) == []


def test_an_owner_sees_neither_the_former_owners_addresses_nor_the_staffs(
    owner, stranger, operator, client_of
):
    site = register(headend(owner="Test"), by=owner).registration
    review(site.id, "approved", version=1, by=operator)
    pages = (f"/registry/{site.id}/", f"/api/v1/registrations/{site.id}/history/")

    def seen_by(user):
        client = client_of(user)
        return "".join(client.get(url).text for url in pages)

    assert operator.email not in seen_by(owner)
    transfer = transfers.offer([site.id], stranger.email, by=owner)
    new_contact = contact()["contact"] | {"email": "new@example.org"}
    transfers.accept(transfer.pk, {"owner": "Rival Cable", "contact": new_contact}, by=stranger)
    text = seen_by(stranger)
    assert "new@example.org" in text
    for address in (owner.email, operator.email, "private@example.org"):
        assert address not in text
        assert address in seen_by(operator)
