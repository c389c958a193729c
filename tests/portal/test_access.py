"""Walk every URL as each kind of account, and compare the answers with `access_table.txt`.

A new URL fails here until it has a row in that table.
"""

import zlib
from http.cookies import SimpleCookie
from pathlib import Path
from typing import NamedTuple

import pytest
from django.db import connection, transaction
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

COLUMNS = ("visitor", "stranger", "owner", "administrator", "commission")
STAFF_ROLES = ("administrator", "commission")
UNSAFE_METHODS = ("POST", "PUT", "PATCH", "DELETE")
SIGN_IN = "in"
SECRETS = ("engineer@cable", "private@example.org", "secret project", "visitor@", "staff@fcc")
# This runs twice for each request, and the ORM would take longer than most of the requests.
PRIVATE_STATE_QUERY = f"""
    SELECT
        (SELECT COUNT(*) FROM {Entry._meta.db_table}),
        (SELECT COUNT(*) FROM {ApiKey._meta.db_table} WHERE id = 999),
        (SELECT COUNT(*) FROM {Invitation._meta.db_table} WHERE id = 999),
        (SELECT COUNT(*) FROM {Transfer._meta.db_table} WHERE id = 999),
        (SELECT organisation_id FROM {User._meta.db_table} WHERE id = 999 AND is_active)
"""

RECORD = {"id": "270111ALFA4320000"}
PROCEEDING = {"id": "270111ALFAP432000"}
# The URL arguments that the table's rows name. Ids of 999 belong to the owner's organisation.
ARGUMENTS = {
    "-": {},
    "record": RECORD,
    "proceeding": PROCEEDING,
    "claim": {"id": "270111ALFAC432000"},
    "claim_step": {"id": "270111ALFAC432000", "step": "resolve"},
    "order": {"id": "270111ALFAD432000"},
    "order_kind": {"kind": "remove"},
    "station": {"id": "1-1"},
    "facility": {"id": "observatory-very-large-array"},
    "kind": {"kind": "mvpd_receive_site"},
    "timed_kind": {"kind": "licensed_lpas"},
    "template": {"kind": "mvpd_receive_site", "suffix": "xlsx"},
    "omitted": {"what": "station"},
    "report": RECORD | {"what": "registration"},
    "owners": {"id": 999},
    "colleague": {"id": 999, "step": "remove"},
    "disable": {"id": 999, "step": "disable"},
    "peer": {"code": "NONE"},
    "start": {"step": "start"},
    "missing": {"id": 998},
    "corner": {"south": 36, "west": -100},
    "snapshot": {"sha256": "0" * 64},
    "delta": {"first": 1, "last": 1},
    "token": {"token": "x"},
    "key": {"key": "x"},
    "reset_key": {"uidb36": "1", "key": "x"},
}


class Row(NamedTuple):
    """One line of the table. `expected` maps a method and a column to an outcome."""

    name: str
    arguments: dict
    unsafe_method: str
    expected: dict

    @property
    def url(self):
        return reverse(self.name, kwargs=self.arguments)


def read_table():
    rows = []
    for line in Path(__file__).with_name("access_table.txt").read_text().splitlines():
        if not line or line.startswith("#"):
            continue
        (name, arguments), on_get, (method, *on_unsafe) = map(str.split, line.split("|"))
        expected = {
            "GET": dict(zip(COLUMNS, on_get, strict=True)),
            method: dict(zip(COLUMNS, on_unsafe, strict=True)),
        }
        rows.append(Row(name, ARGUMENTS[arguments], method, expected))
    return rows


TABLE = read_table()


def url_names(resolver, prefix=""):
    for pattern in resolver.url_patterns:
        if isinstance(pattern, URLResolver):
            yield from url_names(pattern, f"{pattern.namespace}:" if pattern.namespace else prefix)
        else:
            yield f"{prefix}{pattern.name}"


@pytest.fixture
def records(owner, commission, settings):
    """Create one of each thing that a URL can name."""
    settings.TVWS_RATE_LIMITS = False
    settings.ACCOUNT_RATE_LIMITS = False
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
    Upload.objects.update(source=zlib.compress(sheet()))
    for model in (ApiKey, Invitation, Transfer, Upload):
        model.objects.update(id=999)
    User.objects.create(id=999, email="colleague@cable.example", organisation=owner.organisation)


def private_state():
    """Return what no outsider may change: the journal, and the rows of the owner's team."""
    with connection.cursor() as cursor:
        cursor.execute(PRIVATE_STATE_QUERY)
        return cursor.fetchone()


def send(client, method, url, *, is_outsider):
    """Make one request, undo its effects, and return its status or `SIGN_IN`."""
    cookies = {name: cookie.value for name, cookie in client.cookies.items()}
    # `transaction.atomic` will not do, because the journal's lock refuses to be taken inside it.
    savepoint = transaction.savepoint()
    body = "" if method == "GET" else '{"owner": "Taken"}'
    reply = client.generic(method, url, body, content_type="application/json")
    content = reply.getvalue()
    state_after = private_state() if is_outsider else None
    transaction.savepoint_rollback(savepoint)
    client.cookies = SimpleCookie(cookies)

    assert reply.status_code < 500, (method, url)
    if is_outsider:
        assert state_after == private_state(), (method, url)
        assert not [secret for secret in SECRETS if secret.encode() in content], (method, url)
    if reply.get("Location", "").startswith(reverse("account_login")):
        return SIGN_IN
    return str(reply.status_code)


def differences(client, column, rows=TABLE):
    """Return each request for which the client does not get what the column says."""
    is_outsider = column in ("visitor", "stranger")
    found = []
    for row in rows:
        for method, outcomes in row.expected.items():
            outcome = send(client, method, row.url, is_outsider=is_outsider)
            if outcome != outcomes[column]:
                found.append(f"{method} {row.name}: {outcome}, not {outcomes[column]}")
    return found


def test_every_url_is_listed():
    assert sorted(url_names(get_resolver())) == sorted(row.name for row in TABLE)


@pytest.mark.exhaustive
def test_a_visitor_gets_what_the_table_says(records):
    assert differences(Client(), "visitor") == []


@pytest.mark.exhaustive
def test_another_organisation_gets_what_the_table_says(records, stranger, client_of):
    assert differences(client_of(stranger), "stranger") == []


@pytest.mark.exhaustive
def test_the_owner_gets_what_the_table_says(records, owner, client_of):
    assert differences(client_of(owner), "owner") == []


@pytest.mark.parametrize("role", STAFF_ROLES)
@pytest.mark.exhaustive
def test_staff_get_what_the_table_says(records, make_user, client_of, role):
    assert differences(client_of(make_user("colleague@example.org", "Staff", role)), role) == []


@pytest.mark.parametrize("role", STAFF_ROLES)
@pytest.mark.exhaustive
def test_a_removed_members_session_and_key_are_worth_nothing(records, make_user, client_of, role):
    leaver = make_user("leaver@example.org", "Staff", role)
    client = client_of(leaver)
    teams.remove(leaver.pk, by=make_user("manager@example.org", "Staff", role))

    api_rows = [row for row in TABLE if row.name.startswith("api:")]
    page_rows = [row for row in TABLE if row not in api_rows]
    assert differences(client, "visitor", page_rows) == []
    # The API refuses a revoked key even where it needs none.
    for row in api_rows:
        for method in row.expected:
            assert send(client, method, row.url, is_outsider=True) == "401", (method, row.name)


@pytest.mark.parametrize("role", STAFF_ROLES)
@pytest.mark.exhaustive
def test_a_removed_member_who_signs_in_again_is_a_stranger(records, make_user, client_of, role):
    leaver = make_user("leaver@example.org", "Staff", role)
    teams.remove(leaver.pk, by=make_user("manager@example.org", "Staff", role))
    leaver.refresh_from_db()
    assert differences(client_of(leaver), "stranger") == []


@pytest.mark.parametrize("is_signed_in", [False, True])
@pytest.mark.exhaustive
def test_no_other_method_lets_an_outsider_read_or_change_anything(
    records, stranger, client_of, is_signed_in
):
    client = client_of(stranger) if is_signed_in else Client()
    for row in TABLE:
        for method in UNSAFE_METHODS:
            if method != row.unsafe_method:
                send(client, method, row.url, is_outsider=True)


@pytest.mark.parametrize("role", STAFF_ROLES)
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
