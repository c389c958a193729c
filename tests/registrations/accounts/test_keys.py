"""API keys: their scopes, their expiry, and who may make and revoke them."""

import time
from datetime import date, timedelta

import pytest
from django.test import Client

from registrations.accounts import management, teams
from registrations.accounts.api_keys import issue_key, revoke_key
from registrations.core.errors import ForbiddenError, InvalidError
from registrations.organisations.models import ApiKey
from tests.portal.pages.helpers import post_json
from tests.support import radio
from tests.support.world import NOW, headend

pytestmark = pytest.mark.usefixtures("loaded", "certified")


def powers_of(key):
    """Return what a program on another machine can do with the key."""
    client = Client(headers={"Authorization": f"Bearer {key}"})
    works = {
        "paws": "result" in radio.send(client, radio.request("getSpectrum")),
        "read": client.get("/api/v1/call-signs/").status_code == 200,
        "write": post_json(client, "registrations", headend()).status_code < 400,
        "metrics": client.get("/metrics", REMOTE_ADDR="203.0.113.9", secure=True).status_code
        == 200,
    }
    return {name for name, it_does in works.items() if it_does}


EVERYTHING = {"paws", "read", "write"}


@pytest.fixture
def colleague(owner, make_user):
    user = make_user("colleague@cable.example", "Prairie Cable")
    teams.set_manages(user.pk, False, by=owner)
    return user


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ("full", EVERYTHING | {"metrics"}),
        ("devices", {"paws"}),
        ("read", {"read"}),
        ("metrics", {"metrics"}),
    ],
)
def test_even_an_administrators_key_does_only_what_its_scope_says(operator, scope, expected):
    assert powers_of(issue_key(operator, "test", scope=scope)) == expected


def test_a_registrant_cannot_read_the_metrics(owner):
    assert powers_of(issue_key(owner, "test")) == EVERYTHING
    with pytest.raises(InvalidError, match="Only staff"):
        issue_key(owner, "test", scope="metrics")


def test_a_key_works_through_its_last_day(owner, clock):
    key = issue_key(owner, "test", last_day=date(2027, 1, 11))
    clock.shift(timedelta(hours=11, minutes=59))
    assert powers_of(key) == EVERYTHING
    clock.shift(timedelta(minutes=1))
    assert powers_of(key) == set()
    with pytest.raises(InvalidError, match="expired"):
        issue_key(owner, "test", last_day=date(2027, 1, 11))


def test_a_keys_last_use_is_kept(owner):
    key = issue_key(owner, "test", scope="devices")
    assert ApiKey.objects.get().last_used is None
    powers_of(key)
    assert ApiKey.objects.get().last_used == NOW


@pytest.mark.parametrize("departure", ["removed", "deleted", "disabled", "promoted"])
def test_radios_go_on_when_a_colleague_goes(owner, colleague, departure):
    personal = issue_key(colleague, "scripts")
    radios = issue_key(colleague, "radios", scope="devices")
    assert powers_of(personal) == EVERYTHING
    match departure:
        case "removed":
            teams.remove(colleague.pk, by=owner)
        case "deleted":
            management.delete_own_account(colleague)
        case "disabled":
            management.set_user_disabled(colleague.pk, disabled=True, by=None)
        case "promoted":
            management.set_role(colleague.pk, "administrator", by=None)
    assert powers_of(personal) == set()
    assert powers_of(radios) == {"paws"}


def test_a_demotion_revokes_the_keys_that_had_staff_powers(operator, make_user):
    keys = [issue_key(operator, "test", scope=scope) for scope in ("full", "read", "metrics")]
    make_user(operator.email, "Alfa", "registrant")
    assert [powers_of(key) for key in keys] == [set()] * 3


def test_a_disabled_organizations_radios_stop_until_it_is_enabled(owner, operator):
    key = issue_key(owner, "radios", scope="devices")
    for disabled, expected in ((True, set()), (False, {"paws"})):
        management.set_organisation_disabled(owner.organisation_id, disabled=disabled, by=operator)
        assert powers_of(key) == expected


def test_only_a_manager_revokes_anothers_key(owner, colleague):
    issue_key(owner, "manager")
    issue_key(colleague, "first")
    issue_key(colleague, "second")
    ids = dict(ApiKey.objects.values_list("label", "pk"))
    with pytest.raises(ForbiddenError):
        revoke_key(ids["manager"], by=colleague)
    revoke_key(ids["first"], by=colleague)
    revoke_key(ids["second"], by=owner)
    assert ApiKey.objects.get().label == "manager"


@pytest.mark.parametrize(
    ("scope", "minutes_ago", "is_made"),
    [("full", 14, True), ("full", 16, False), ("metrics", 16, False), ("devices", 16, True)],
)
def test_a_key_with_staff_powers_needs_a_recent_second_factor(
    operator, client_of, scope, minutes_ago, is_made
):
    client = client_of(operator)
    session = client.session
    session["account_authentication_methods"] = [
        {"method": "mfa", "at": time.time() - 60 * minutes_ago},
        {"method": "password", "at": time.time()},
    ]
    session["account_authentication_methods_user"] = str(operator.pk)
    session.save()
    client.post("/organization/keys/", {"label": "new", "scope": scope})
    assert ApiKey.objects.filter(label="new").exists() == is_made
