import sqlite3
from datetime import timedelta
from unittest import mock

import pytest
from allauth.account import app_settings as allauth_settings
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from portal.http import rate_limits
from registrations.accounts import offers
from registrations.filings.services.owner import register
from tests.support.sheets import sheet, upload
from tests.support.world import venue

JSON = {"content_type": "application/json"}
LOOK_UP = "/api/v1/channels/?lat=38&lon=-98"
LOOK_UP_PAGE = "/channels/?lat=38&lon=-98"


@pytest.fixture
def two_look_ups_a_minute(loaded, monkeypatch):
    monkeypatch.setattr(rate_limits, "LOOK_UPS", rate_limits.LOOK_UPS._replace(maximum=2))


def is_locked_out(user):
    reply = Client().post("/accounts/login/", {"login": user.email, "password": "not it"})
    return "5 wrong passwords" in reply.text


def assert_retry_after_is_exact(send, clock):
    refusal = send()
    assert refusal.status_code == 429
    clock.shift(int(refusal["Retry-After"]) - 1)
    assert send()["Retry-After"] == "1"
    clock.shift(1)
    reply = send()
    assert reply.status_code < 400
    assert "Retry-After" not in reply


def test_look_ups_are_limited_by_address_and_minute_for_visitors_only(
    two_look_ups_a_minute, owner, client_of, clock, settings
):
    visitor = Client()
    assert [visitor.get(LOOK_UP).status_code for _ in range(3)] == [200, 200, 429]
    assert "2 each minute" in visitor.get(LOOK_UP_PAGE).text
    assert visitor.get(LOOK_UP, HTTP_X_FORWARDED_FOR="192.0.2.1").status_code == 429
    assert visitor.get(LOOK_UP, REMOTE_ADDR="192.0.2.1").status_code == 200
    assert {client_of(owner).get(LOOK_UP).status_code for _ in range(3)} == {200}
    settings.TVWS_RATE_LIMITS = False
    assert visitor.get(LOOK_UP).status_code == 200
    settings.TVWS_RATE_LIMITS = True
    clock.shift(60)
    assert visitor.get(LOOK_UP).status_code == 200


def test_comments_and_claims_are_limited(owner, stranger, client_of):
    client = client_of(stranger)
    venue_id = register(venue(), by=owner).registration.id
    bodies = {
        f"/api/v1/registrations/{venue_id}/comments/": {"text": "No."},
        "/api/v1/claims/": {"registration": venue_id, "kind": "takedown", "reason": "No."},
    }
    for route, body in bodies.items():
        assert {client.post(route, body, **JSON).status_code for _ in range(100)} == {201, 409}
        refusal = client.post(route, body, **JSON)
        assert refusal.status_code == 429
        assert "100 each hour" in refusal.text
        assert 0 < int(refusal["Retry-After"]) <= 3600


def test_the_sixth_wrong_password_is_locked_out(stranger):
    assert [is_locked_out(stranger) for _ in range(6)] == [False] * 5 + [True]


def test_the_twenty_first_sign_up_in_a_minute_must_wait(home, client, clock):
    assert {client.post("/accounts/signup/").status_code for _ in range(20)} == {200}
    refusal = client.post("/accounts/signup/")
    assert refusal.status_code == 429
    assert "20 sign-ups" in refusal.text
    clock.shift(int(refusal["Retry-After"]) - 1)
    assert client.post("/accounts/signup/").status_code == 429
    clock.shift(1)
    assert client.post("/accounts/signup/").status_code == 200


def test_each_allauth_limit_that_sends_a_429_is_for_one_minute():
    # These show an error on a form, or silently send no e-mail.
    without_429 = {"login_failed", "confirm_email", "verify_phone"}
    for action, rates in allauth_settings.RATE_LIMITS.items():
        if action not in without_429:
            assert {rate.split("/")[1] for rate in rates.split(",")} == {"m"}, action


def test_many_other_addresses_reset_neither_a_limit_nor_a_lock_out(
    two_look_ups_a_minute, stranger, client, rf
):
    for _ in range(5):
        is_locked_out(stranger)
        client.get(LOOK_UP)
    for number in range(1000):
        request = rf.get(LOOK_UP, REMOTE_ADDR=f"2001:db8::{number}")
        request.user = mock.Mock(pk=None, is_authenticated=False)
        rate_limits.enforce(request, rate_limits.LOOK_UPS)
    assert client.get(LOOK_UP).status_code == 429
    assert is_locked_out(stranger)


def test_look_ups_go_on_while_the_cache_cannot_be_written(loaded, client):
    with mock.patch.object(cache, "add", side_effect=sqlite3.OperationalError("disk I/O error")):
        assert client.get(LOOK_UP).status_code == 200


@pytest.mark.parametrize("route", [LOOK_UP, LOOK_UP_PAGE])
def test_a_refused_look_up_says_when_to_retry(two_look_ups_a_minute, client, clock, route):
    clock.shift(17)
    client.get(route)
    client.get(route)
    assert_retry_after_is_exact(lambda: client.get(route), clock)


def test_a_refused_confirmation_link_says_when_to_retry(loaded, client, clock):
    def send():
        fields = {"kind": "correction", "reason": "Wrong.", "email": "visitor@example.org"}
        return client.post("/report/station/1-1/", fields)

    for _ in range(5):
        send()
        clock.shift(timedelta(minutes=3))
    assert_retry_after_is_exact(send, clock)


def test_a_refused_invitation_says_when_to_retry(stranger, client_of, clock, monkeypatch, settings):
    monkeypatch.setattr(offers, "MAX_PENDING", 1)
    settings.SESSION_COOKIE_AGE = timedelta(days=30).total_seconds()
    client = client_of(stranger)
    client.post("/organization/team/", {"email": "first@example.org"})
    clock.shift(timedelta(days=2))
    assert_retry_after_is_exact(
        lambda: client.post("/organization/team/", {"email": "second@example.org"}), clock
    )


def test_a_refused_sheet_says_when_to_retry(owner, client_of):
    for _ in range(5):
        upload(sheet(), by=owner, begin=False)
    fields = {"kind": "mvpd_receive_site", "file": SimpleUploadedFile("a.csv", sheet())}
    refusal = client_of(owner).post("/api/v1/imports/", fields)
    assert refusal.status_code == 429
    assert refusal["Retry-After"] == "10"
