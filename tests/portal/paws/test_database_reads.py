"""How often a PAWS request reads the database, and that it still sees every commit."""

import time

from django.test import Client

from registrations.accounts.api_keys import issue_key, revoke_key
from registrations.journal.services import locked, next_revision
from registrations.journal.versions import SharedReads
from registrations.organisations.selectors import keys_of
from tests.support import radio

JSON = {"content_type": "application/json"}


def test_only_requests_that_were_already_waiting_share_a_read(owner, django_assert_num_queries):
    reads = SharedReads()
    waiting = time.monotonic()
    with django_assert_num_queries(1):
        first = reads.since(waiting)
        assert reads.since(waiting) == first
    with locked() as state:
        next_revision(state)
    assert reads.since(time.monotonic()).revision > first.revision


def test_a_device_costs_one_query_and_a_revoked_key_stops_at_once(
    owner, certified, django_assert_num_queries, monkeypatch
):
    monkeypatch.setattr("portal.paws.views.add_counts", lambda *_: None)
    client = Client(headers={"Authorization": f"Bearer {issue_key(owner, 'radios')}"})

    def ask():
        return radio.code(client.post("/paws", radio.request("getSpectrum"), **JSON).json())

    assert ask() is None
    with django_assert_num_queries(1):
        assert ask() is None
    revoke_key(keys_of(owner.organisation_id).get().pk, by=owner)
    assert ask() == -301
