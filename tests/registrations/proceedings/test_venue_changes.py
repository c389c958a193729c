"""Ruling 9: whatever a venue newly protects needs its own notice, and its counts must stand."""

from datetime import timedelta

import pytest

from registrations.core.errors import InvalidError
from registrations.filings.services.owner import amend, register, renew
from registrations.filings.services.scheduled import lapse_expired
from registrations.orders.services import decide
from registrations.proceedings.selectors import pending_about
from tests.support.answers import refused
from tests.support.commission import GRANT
from tests.support.world import venue

COUNTS = {"17": 8, "30": 8, "31": 8, "36": 8, "38": 8}


@pytest.fixture
def grant(owner, commission, clock):
    """Return a function that files a venue on January 11, and grants it on January 21."""

    def file_and_grant(fields):
        registration = register(fields, by=owner).registration
        proceeding = pending_about(registration.id)
        clock.move_to(proceeding.closes)
        decide(proceeding.id, GRANT, by=commission)
        registration.refresh_from_db()
        return registration

    return file_and_grant


def test_an_added_channel_needs_its_own_30_days(grant, owner):
    more = {"channels": [30, 31, 32], "microphones": COUNTS | {"32": 8}}
    soon = grant(venue("2027-02-19"))
    with refused(InvalidError, "separate request") as caught:
        amend(soon.id, more, by=owner)
    assert caught.value.problems[0].code == "too_soon"
    amend(soon.id, more | {"schedule": venue("2027-02-20")["schedule"]}, by=owner)
    assert pending_about(soon.id).purpose == "amendment"


@pytest.mark.parametrize("is_marked_expired", [True, False])
def test_a_renewal_after_expiry_needs_30_days(grant, owner, clock, is_marked_expired):
    granted = grant(venue())
    clock.move_to(granted.expires)
    if is_marked_expired:
        lapse_expired()
    with refused(InvalidError, "30 days ahead.* counts as a new request"):
        renew(granted.id, by=owner)


def test_a_renewal_just_before_expiry_needs_only_its_comment_period(grant, owner, clock):
    granted = grant(venue())
    clock.move_to(granted.expires - timedelta(seconds=1))
    renew(granted.id, by=owner)
    assert pending_about(granted.id).purpose == "renewal"


def test_a_lapsed_festival_is_renewed_if_it_is_30_days_away(grant, owner, commission, clock):
    yearly = {"start": "2027-03-01T19:00", "end": "2027-03-01T22:00", "rrule": "FREQ=YEARLY"}
    granted = grant(venue(schedule=[yearly]))
    clock.move_to(granted.expires)
    lapse_expired()
    assert renew(granted.id, by=owner).status == "expired"
    clock.move_to(pending_about(granted.id).closes)
    decide(pending_about(granted.id).id, GRANT, by=commission)
    granted.refresh_from_db()
    assert granted.status == "active"


def without(channel):
    return {name: count for name, count in COUNTS.items() if name != channel}


@pytest.mark.parametrize(
    "changes",
    [
        {"microphones": without("17")},
        {"microphones": COUNTS | {"36": 6}},
        {"microphones": COUNTS | {"30": 6}},
        {"channels": [30], "microphones": {"30": 8, "36": 8, "38": 8}},
    ],
)
def test_a_weaker_showing_goes_back_on_notice(grant, owner, changes):
    granted = grant(venue(microphones=COUNTS))
    assert amend(granted.id, changes, by=owner).record == granted.record
    assert pending_about(granted.id).record["proposal"]["microphones"] == changes["microphones"]


@pytest.mark.parametrize(
    "changes",
    [{"microphones": COUNTS | {"17": 12}}, {"channels": [30], "microphones": without("31")}],
)
def test_a_stronger_showing_or_a_channel_given_back_counts_at_once(grant, owner, changes):
    granted = grant(venue(microphones=COUNTS))
    assert amend(granted.id, changes, by=owner).record["microphones"] == changes["microphones"]
    assert pending_about(granted.id) is None
