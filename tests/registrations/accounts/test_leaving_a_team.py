"""An account that leaves a team keeps nothing that it had as a member."""

from importlib import import_module

import pytest
from django.apps import apps
from django.test import Client

from portal.http.authentication import AccountAdapter
from registrations.accounts import teams, transfers
from registrations.accounts.api_keys import issue_key
from registrations.accounts.teams import create_organisation
from registrations.core.errors import ForbiddenError
from registrations.filings.models import Transfer
from registrations.filings.services.owner import register
from registrations.organisations.models import Invitation, Role, User
from registrations.organisations.permissions import require_administrator, require_commission
from tests.support.world import headend

DIRECTIVE = {"kind": "no_channels", "fcc_id": "2TEST-X", "reference": "DA 27-1"}
ALIAS = "alias@example.org"


@pytest.fixture(params=["administrator", "commission"])
def role(request):
    return request.param


@pytest.fixture
def manager(make_user, role):
    return make_user("manager@staff.example", "Staff", role)


@pytest.fixture
def leaver(make_user, role):
    return make_user("leaver@staff.example", "Staff", role)


def reloaded(user):
    return User.objects.get(pk=user.pk)


def join(user, *, invited_by):
    teams.invite(user.email, manages=True, by=invited_by)
    teams.join(teams.invitations_to(user).get().pk, by=reloaded(user))


def is_signed_in(client):
    return client.get("/accounts/email/").status_code == 200


def test_removed_staff_lose_their_role_sessions_and_keys(manager, leaver, client_of):
    laptop = client_of(leaver)
    phone = client_of(leaver)
    managers_client = client_of(manager)

    managers_client.post(f"/organization/team/{leaver.pk}/remove/")

    assert reloaded(leaver).role == Role.REGISTRANT
    assert not is_signed_in(laptop)
    assert not is_signed_in(phone)
    assert laptop.get("/api/v1/status/").status_code == 401
    assert managers_client.get("/operations/").status_code == 200


def test_removed_staff_can_sign_in_again_but_a_new_key_has_no_power(manager, leaver, client_of):
    teams.remove(leaver.pk, by=manager)
    client = client_of(reloaded(leaver))
    assert is_signed_in(client)
    reply = client.post("/api/v1/directives/", DIRECTIVE, content_type="application/json")
    assert reply.status_code == 403


def test_a_registrant_is_signed_out_when_removed_from_a_staff_team(manager, stranger, client_of):
    join(stranger, invited_by=manager)
    client = client_of(stranger)
    teams.remove(stranger.pk, by=manager)
    assert not is_signed_in(client)


def test_staff_who_join_another_team_lose_their_role(manager, leaver, stranger, client_of):
    client = client_of(leaver)
    join(leaver, invited_by=stranger)
    assert client.get("/operations/").status_code == 403
    assert client.get("/api/v1/status/").status_code == 401


def test_an_invitation_back_does_not_restore_the_role(manager, leaver):
    teams.remove(leaver.pk, by=manager)
    join(leaver, invited_by=manager)
    assert reloaded(leaver).role == Role.REGISTRANT


def test_a_request_that_began_before_the_removal_has_no_power(manager, leaver, role):
    require_role = require_commission if role == "commission" else require_administrator
    require_role(leaver)
    teams.remove(leaver.pk, by=manager)
    with pytest.raises(ForbiddenError):
        require_role(leaver)
    with pytest.raises(ForbiddenError):
        teams.invite(ALIAS, manages=True, by=leaver)


def test_a_password_change_that_began_before_the_removal_does_not_undo_it(manager, leaver):
    teams.remove(leaver.pk, by=manager)
    AccountAdapter().set_password(leaver, "another long one")
    assert reloaded(leaver).role == Role.REGISTRANT
    assert reloaded(leaver).organisation != manager.organisation


def test_offers_end_with_their_maker_even_after_a_change_of_address(loaded, manager, leaver):
    site = register(headend(), by=manager).registration
    teams.invite("newcomer@staff.example", manages=False, by=manager)
    teams.invite(ALIAS, manages=True, by=leaver)
    transfers.offer([site.id], ALIAS, by=leaver)
    User.objects.filter(pk=leaver.pk).update(email="renamed@staff.example")

    teams.remove(leaver.pk, by=manager)

    assert Invitation.objects.get().email == "newcomer@staff.example"
    assert not Transfer.objects.exists()


def test_a_deactivated_account_has_no_session_key_or_invitation(manager, leaver, client_of):
    client = client_of(leaver)
    teams.invite(ALIAS, manages=True, by=leaver)
    User.objects.filter(pk=leaver.pk).update(is_active=False)
    assert not is_signed_in(client)
    assert client.get("/api/v1/status/").status_code == 401
    assert not teams.invitations_from(manager).exists()


def test_adduser_takes_a_role_from_open_sessions_and_keys(leaver, make_user, client_of):
    client = client_of(leaver)
    make_user(leaver.email, "Staff", "registrant")
    assert client.get("/operations/").status_code == 403
    reply = client.post("/api/v1/directives/", DIRECTIVE, content_type="application/json")
    assert reply.status_code == 401


def remove_as_release_0_1_0_did(user):
    User.objects.filter(pk=user.pk).update(organisation=create_organisation(user.email))


def migrate():
    migration = import_module("registrations.organisations.migrations.0003_demote_removed_staff")
    migration.demote_removed_staff(apps, None)


@pytest.mark.parametrize("afterwards", ["nothing", "changed address", "joined registrants"])
def test_an_upgrade_demotes_staff_who_were_removed_earlier(manager, leaver, stranger, afterwards):
    remove_as_release_0_1_0_did(leaver)
    row = User.objects.filter(pk=leaver.pk)
    if afterwards == "changed address":
        row.update(email=ALIAS)
    if afterwards == "joined registrants":
        row.update(organisation=stranger.organisation)
    issue_key(reloaded(leaver), "made after the removal")
    client = Client()
    client.force_login(leaver)

    migrate()

    assert reloaded(leaver).role == Role.REGISTRANT
    assert not leaver.api_keys.exists()
    assert not is_signed_in(client)


def test_an_upgrade_leaves_other_staff_as_they_were(manager, leaver, make_user, client_of, role):
    client = client_of(manager)
    make_user("solo@example.org", "solo@example.org", role)
    signed_up = create_organisation("Signed Up, Then Promoted")
    User.objects.create(email="promoted@example.org", organisation=signed_up, role=role)
    # This one was removed, and then invited back.
    remove_as_release_0_1_0_did(leaver)
    User.objects.filter(pk=leaver.pk).update(organisation=manager.organisation)

    migrate()

    assert set(User.objects.values_list("role", flat=True)) == {role}
    assert client.get("/operations/").status_code == 200
    assert client.get("/api/v1/status/").status_code == 200
