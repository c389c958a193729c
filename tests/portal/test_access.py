"""Every URL, as a visitor and as another organisation. A new one fails here until it is listed."""

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from registrations.accounts import teams, transfers
from registrations.accounts.api_keys import issue_key
from registrations.claims.services.filing import file_claim
from registrations.filings.models import Transfer
from registrations.filings.services.owner import register
from registrations.journal.models import Entry
from registrations.orders.services import issue_directive
from registrations.organisations.models import ApiKey, Invitation, User
from registrations.proceedings.services import file_comment
from registrations.sheets.models import Upload
from tests.support.sheets import sheet, upload
from tests.support.world import headend, microphones, venue

RECORD = {"id": "270111ALFA4320000"}
STATION, FACILITY = {"id": "1-1"}, {"id": "observatory-very-large-array"}
KIND = {"kind": "mvpd_receive_site"}
PROCEEDING, CLAIM, ORDER = ({"id": f"270111ALFA{letter}432000"} for letter in "PCD")
OWNERS = {"id": 999}
SIGN_IN = "sign in"

# Name: (arguments, method, what a visitor gets, what another organisation gets).
PUBLIC = ("get", 200, 200)
EXPECTED = {
    **{
        name: ({}, *PUBLIC)
        for name in (
            *("healthz", "readyz", "home", "about", "lookup", "registry", "stations", "facilities"),
            *("metrics", "choose", "outlines", "api:explorer", "api:schema", "api:status"),
            *("api:registration-list", "api:station-list", "api:facility-list"),
            *("account_inactive", "account_email_verification_sent", "account_reset_password"),
            *("account_reset_password_done", "account_reset_password_from_key_done"),
        )
    },
    **{
        name: ({}, *PUBLIC)
        for name in (
            *("equipment", "venues", "docket", "docket_feed", "claims", "directives"),
            *("api:proceeding-list", "api:claim-list", "api:directive-list"),
        )
    },
    **{
        name: ({}, "get", SIGN_IN, 403)
        for name in ("dashboard", "administrators", "audit", "traffic", "usage", "system")
    },
    **{name: ({}, "get", SIGN_IN, 200) for name in ("sheets", "renewals", "team", "hand_over")},
    **dict.fromkeys(("upload", "to_fix", "transfer"), (OWNERS, "get", SIGN_IN, 404)),
    **{f"api:import-{name}": (OWNERS, "get", 401, 404) for name in ("detail", "refused")},
    **{
        f"api:{name}": ({}, "post", 401, 400)
        for name in ("import-list", "schedules", "registration-renewals")
    },
    "api:import-confirm": (OWNERS, "post", 401, 404),
    "api:eligibility": ({}, "get", 400, 400),
    "here": ({}, *PUBLIC),
    "receipt": (RECORD, *PUBLIC),
    "calendar": (RECORD, *PUBLIC),
    "calendar_rows": ({"kind": "licensed_lpas"}, "post", SIGN_IN, 200),
    "template": (KIND | {"suffix": "xlsx"}, *PUBLIC),
    "member": (OWNERS | {"step": "remove"}, "post", SIGN_IN, 404),
    "invitation": (OWNERS, "post", SIGN_IN, 404),
    "mfa_index": ({}, "get", SIGN_IN, 200),
    **{
        f"mfa_{name}": ({}, "get", SIGN_IN, 302)
        for name in ("authenticate", "reauthenticate", "activate_totp", "generate_recovery_codes")
    },
    **{
        f"mfa_{name}": ({}, "get", SIGN_IN, 404)
        for name in ("deactivate_totp", "view_recovery_codes", "download_recovery_codes")
    },
    "proceeding": (PROCEEDING, *PUBLIC),
    "decide": (PROCEEDING, "post", SIGN_IN, 403),
    "withdraw_request": (PROCEEDING, "post", SIGN_IN, 403),
    "enter_grant": (KIND, "get", SIGN_IN, 403),
    "report": (RECORD | {"what": "registration"}, *PUBLIC),
    "claim": (CLAIM, *PUBLIC),
    "correct": (CLAIM, "get", SIGN_IN, 403),
    "claim_step": (CLAIM | {"step": "resolve"}, "post", SIGN_IN, 403),
    "confirm": ({"token": "x"}, "get", 404, 404),
    "direct": ({"kind": "remove"}, "get", SIGN_IN, 403),
    "order": (ORDER, *PUBLIC),
    "lift": (ORDER, "post", SIGN_IN, 403),
    "heed": (ORDER, "post", SIGN_IN, 403),
    "api:grants": ({}, "post", 401, 403),
    "api:registration-comments": (RECORD, *PUBLIC),
    "api:registration-decision": (RECORD, "post", 401, 403),
    "api:proceeding-detail": (PROCEEDING, "delete", 401, 403),
    "api:directive-detail": (ORDER, "delete", 401, 403),
    "api:claim-detail": (CLAIM, *PUBLIC),
    **{
        f"api:claim-{step}": (CLAIM, "post", 401, 403)
        for step in ("answer", "resolution", "reversal", "referral")
    },
    "api:equipment-list": ({}, *PUBLIC),
    "paws": ({}, "get", 405, 405),
    "review": (RECORD, "post", SIGN_IN, 403),
    "review_queue": ({}, "get", SIGN_IN, 403),
    "runs": ({}, "get", SIGN_IN, 403),
    "run": ({"id": 1}, "post", SIGN_IN, 403),
    "counties": ({"south": 36, "west": -100}, *PUBLIC),
    "registration": (RECORD, *PUBLIC),
    "station": (STATION, *PUBLIC),
    "facility": (FACILITY, *PUBLIC),
    "demo_mail": ({}, "get", 404, 404),
    "register": (KIND, "get", SIGN_IN, 200),
    "preview": (KIND, "post", SIGN_IN, 200),
    "amend": (RECORD, "get", SIGN_IN, 403),
    "renew": (RECORD, "post", SIGN_IN, 403),
    "withdraw": (RECORD, "post", SIGN_IN, 403),
    "mine": ({}, "get", SIGN_IN, 200),
    "keys": ({}, "get", SIGN_IN, 200),
    "revoke_key": ({"id": 999}, "post", SIGN_IN, 404),
    "operations": ({}, "get", SIGN_IN, 403),
    "api:channels": ({}, "get", 400, 400),
    "api:registration-detail": (RECORD, "delete", 401, 403),
    "api:registration-renew": (RECORD, "post", 401, 403),
    "api:registration-history": (RECORD, *PUBLIC),
    "api:station-detail": (STATION, *PUBLIC),
    "api:station-contour": (STATION, *PUBLIC),
    "api:facility-detail": (FACILITY, *PUBLIC),
    "peer_keys": ({}, "post", 200, 200),
    "wsdba_poll": ({}, "post", 401, 401),
    "proof": ({"id": 1}, "get", SIGN_IN, 403),
    "dismiss": ({"id": 1}, "post", SIGN_IN, 403),
    "peer_head": ({}, "get", 401, 401),
    "peer_snapshot": ({"sha256": "0" * 64}, "get", 401, 401),
    "peer_delta": ({"first": 1, "last": 1}, "get", 401, 401),
    "peer_nudge": ({}, "post", 401, 401),
    "account_login": ({}, "get", 200, 302),
    "account_signup": ({}, "get", 200, 302),
    "account_logout": ({}, "get", 302, 200),
    "account_email": ({}, "get", SIGN_IN, 200),
    "account_reauthenticate": ({}, "get", SIGN_IN, 200),
    "account_request_reauthentication_code": ({}, "get", SIGN_IN, 200),
    "account_confirm_reauthentication_code": ({}, "get", SIGN_IN, 302),
    "account_change_password": ({}, "get", SIGN_IN, 200),
    "account_set_password": ({}, "get", SIGN_IN, 302),
    "account_confirm_login_code": ({}, "get", SIGN_IN, 302),
    "account_confirm_email": ({"key": "x"}, *PUBLIC),
    "account_reset_password_from_key": ({"uidb36": "1", "key": "x"}, *PUBLIC),
}


def names(resolver, prefix=""):
    for pattern in resolver.url_patterns:
        if isinstance(pattern, URLResolver):
            yield from names(pattern, f"{pattern.namespace}:" if pattern.namespace else prefix)
        else:
            yield f"{prefix}{pattern.name}"


@pytest.fixture
def records(owner, commission):
    register(microphones(), by=owner)
    register(headend(), by=owner)
    register(venue(), by=owner)
    file_comment(PROCEEDING["id"], {"text": "No.", "name": "A neighbor"}, by="visitor@example.org")
    claim = {"registration": RECORD["id"], "kind": "takedown", "reason": "Gone."}
    file_claim(claim, by="visitor@example.org")
    issue_directive(
        {"kind": "no_channels", "fcc_id": "2TEST-X", "reference": "DA 27-1"}, by=commission
    )
    issue_key(owner, "the owner's secret project")
    teams.invite("visitor@example.org", manages=False, by=owner)
    transfers.offer([RECORD["id"]], "visitor@example.org", by=owner)
    upload(sheet(), by=owner, begin=False)
    for model in (ApiKey, Invitation, Transfer, Upload):
        model.objects.update(id=999)
    User.objects.create(id=999, email="colleague@cable.example", organisation=owner.organisation)


def test_every_url_is_listed():
    assert sorted(names(get_resolver())) == sorted(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_url_gives_outsiders_only_what_is_theirs(name, records, owner, stranger, client_of):
    arguments, method, *expected = EXPECTED[name]
    url, outcomes, entries = reverse(name, kwargs=arguments), [], Entry.objects.count()
    for client in (Client(), client_of(stranger)):
        reply = getattr(client, method)(url, content_type="application/json")
        to_sign_in = reply.get("Location", "").startswith(reverse("account_login"))
        outcomes.append(SIGN_IN if to_sign_in else reply.status_code)
        bodies = [reply.getvalue(), client.get(url).getvalue()]
        for other in (client.patch, client.put, client.delete, client.post):
            reply = other(url, {"owner": "Taken"}, content_type="application/json")
            assert reply.status_code < 500
        for secret in (
            owner.email,
            "private@example.org",
            "secret project",
            "visitor@",
            "staff@fcc",
        ):
            assert not any(secret.encode() in body for body in bodies)
    assert outcomes == expected
    assert (Entry.objects.count(), ApiKey.objects.filter(id=999).count()) == (entries, 1)


@pytest.mark.parametrize("role", ["administrator", "commission"])
def test_staff_see_operations_and_private_contacts(records, make_user, client_of, role):
    client = client_of(make_user("staff@example.org", "Staff", role))
    assert client.get("/operations/").status_code == 200
    assert "private@example.org" in client.get(reverse("registration", kwargs=RECORD)).text


def test_a_search_does_not_reveal_a_private_address(records):
    assert Client().get("/api/v1/registrations/?q=private@example.org").json()["results"] == []


def test_a_web_session_cannot_write_to_the_api(records, owner):
    client = Client()
    client.force_login(owner)
    assert client.delete(reverse("api:registration-detail", kwargs=RECORD)).status_code == 401
