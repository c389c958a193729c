import json
import logging
import time

import pytest
from django.test import Client

from portal.http import rate_limits, size_limits
from portal.server.logs import JsonFormatter
from registrations.accounts.api_keys import issue_key, revoke_key
from registrations.filings.services.owner import register
from registrations.journal.services import locked, next_revision
from registrations.journal.versions import SharedReads
from registrations.organisations.selectors import keys_of
from tests.support import radio
from tests.support.world import venue

JSON = {"content_type": "application/json"}


@pytest.mark.parametrize("route", ["/api/v1/registrations/", "/paws"])
@pytest.mark.parametrize(
    ("body", "limit"),
    [
        ('{"a":' * 51 + "1" + "}" * 51, "50 levels"),
        ("[" * 100_000, "50 levels"),
        (" " * 1_000_001, "1,000,000 bytes"),
    ],
    ids=["deep", "far deeper", "long"],
)
def test_a_body_past_a_limit_is_refused_by_name(owner, client_of, route, body, limit):
    assert limit in client_of(owner).post(route, body, **JSON).text


def test_fifty_levels_are_allowed():
    assert size_limits.require_shallow(json.loads("[" * 50 + "]" * 50)) is None


@pytest.mark.parametrize("route", ["/api/v1/imports/", "/sheets/"])
def test_a_huge_upload_is_refused_unread(home, route):
    reply = Client().post(route, CONTENT_LENGTH=str(10**10))
    assert (reply.status_code, "30,000,000 bytes" in reply.text) == (413, True)


def test_look_ups_are_limited_by_address_and_minute_for_visitors_alone(
    owner, client_of, clock, monkeypatch, settings
):
    monkeypatch.setattr(rate_limits, "LOOK_UPS", rate_limits.LOOK_UPS._replace(maximum=2))
    url, visitor = "/api/v1/channels/?lat=38&lon=-98", Client()
    assert [visitor.get(url).status_code for _ in range(3)] == [200, 200, 429]
    assert "2 each minute" in visitor.get("/channels/?lat=38&lon=-98").text
    assert visitor.get(url, HTTP_X_FORWARDED_FOR="192.0.2.1").status_code == 429
    assert visitor.get(url, REMOTE_ADDR="192.0.2.1").status_code == 200
    assert {client_of(owner).get(url).status_code for _ in range(3)} == {200}
    settings.TVWS_RATE_LIMITS = False
    assert visitor.get(url).status_code == 200
    settings.TVWS_RATE_LIMITS = True
    clock.shift(60)
    assert visitor.get(url).status_code == 200


def test_comments_and_claims_are_limited(owner, stranger, client_of):
    client, filed = client_of(stranger), register(venue(), by=owner).registration.id
    claim = {"registration": filed, "kind": "takedown", "reason": "No."}
    for route, body in ((f"registrations/{filed}/comments", {"text": "No."}), ("claims", claim)):
        *allowed, last = (client.post(f"/api/v1/{route}/", body, **JSON) for _ in range(101))
        assert {each.status_code for each in allowed} == {201, 409}
        assert (last.status_code, "100 each hour" in last.text) == (429, True)


def test_signing_in_and_up_are_limited(owner):
    wrong = {"login": owner.email, "password": "not it"}
    *_, fifth, sixth = (Client().post("/accounts/login/", wrong).text for _ in range(6))
    assert ("5 wrong passwords" in fifth, "5 wrong passwords" in sixth) == (False, True)
    *_, last, over = (Client().post("/accounts/signup/") for _ in range(21))
    assert (last.status_code, over.status_code, "20 sign-ups" in over.text) == (200, 429, True)


def test_only_requests_that_were_already_waiting_share_a_read(owner, django_assert_num_queries):
    reads, waiting = SharedReads(), time.monotonic()
    with django_assert_num_queries(1):
        first = reads.since(waiting)
        assert reads.since(waiting) == first
    with locked() as state:
        next_revision(state)
    assert reads.since(time.monotonic()).revision > first.revision


def test_a_device_costs_one_query_and_its_keys_revocation_acts_at_once(
    owner, certified, django_assert_num_queries, monkeypatch
):
    monkeypatch.setattr("portal.paws.views.add_counts", lambda *_: None)
    client = Client(headers={"Authorization": f"Bearer {issue_key(owner, 'radios')}"})

    def ask():
        return radio.code(client.post("/paws", radio.request("getSpectrum"), **JSON).json())

    assert ask() is None
    with django_assert_num_queries(1):
        assert ask() is None
    revoke_key(keys_of(owner).get().pk, by=owner)
    assert ask() == -301


def test_secrets_are_kept_out_of_the_log(owner):
    secrets = [issue_key(owner, "a"), "redis://:hunter2@host", "/confirm/hunter2/"]
    record = logging.makeLogRecord({"msg": " ".join(secrets)})
    message = json.loads(JsonFormatter().format(record))["message"]
    assert message == "[secret] redis://[secret]@host /confirm/[secret]/"
