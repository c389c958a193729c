"""Only a peer with a valid card is added, and only its signed requests are answered."""

from datetime import timedelta

import pytest
from django.test import Client

from federation.peers.messages import request_token
from federation.peers.models import Peer
from federation.peers.services import add_peer, remove_peer
from portal.server.provisioning import card_of
from registrations.core.errors import InvalidError
from tests.support.recording import acting_as, ask


def test_a_peer_reads_the_log_and_nudges(bravo):
    assert ask("head", asker=bravo).status_code == 200
    assert ask("nudge", asker=bravo, method="post").status_code == 202


def test_a_request_is_good_for_one_route_at_one_administrator(bravo, become):
    stranger = become("CHAR")
    become("ALFA")
    assert ask("head", asker=stranger).status_code == 401
    assert ask("head", asker=bravo, to="CHAR").status_code == 401
    assert ask("head", asker=bravo, signed_route="nudge").status_code == 401
    remove_peer("BRAV", discard_records=False)
    assert ask("head", asker=bravo).status_code == 401


@pytest.mark.parametrize(("minutes", "status"), [(4.9, 200), (5.1, 401), (-4.9, 200), (-5.1, 401)])
def test_a_request_is_good_for_five_minutes(bravo, clock, minutes, status):
    with acting_as(bravo):
        token = request_token(Peer(code="ALFA"), "head")
    clock.shift(timedelta(minutes=minutes))
    reply = Client().get("/federation/v1/head", headers={"Authorization": f"Bearer {token}"})
    assert reply.status_code == status


def test_plain_http_is_refused_off_loopback(bravo):
    elsewhere = {"asker": bravo, "REMOTE_ADDR": "192.0.2.1"}
    assert ask("head", **elsewhere).status_code == 403
    assert ask("head", asker=bravo, HTTP_X_FORWARDED_PROTO="http").status_code == 403
    assert ask("head", **elsewhere, secure=True).status_code == 200


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"code": "ALFA"}, "our own code"),
        ({"code": "BRAVO"}, "four letters"),
        ({"url": "http://tvws.example.org"}, "must use https"),
        ({"url": "https://user@tvws.example.org/x"}, "not an administrator's address"),
        ({"public_key": "abc"}, "Ed25519"),
        ({"name": "Two\nlines"}, "one line"),
    ],
)
def test_a_bad_card_is_refused(bravo, change, cause):
    with pytest.raises(InvalidError, match=cause):
        add_peer(card_of(bravo) | change)


def test_a_pinned_key_is_replaced_only_after_removing_the_peer(bravo, home):
    impostor = card_of(home) | {"code": "BRAV"}
    with pytest.raises(InvalidError, match="another key"):
        add_peer(impostor)
    remove_peer("BRAV", discard_records=False)
    assert add_peer(impostor).public_key == impostor["public_key"]
