"""Registering, amending, renewing and withdrawing, and the expiry of a registration."""

from datetime import timedelta

import pytest
from django.core import mail

from federation.peers.verify import verify
from registrations.core.errors import ConflictError, ForbiddenError, InvalidError
from registrations.filings import selectors, visibility
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, renew, withdraw
from registrations.filings.services.scheduled import lapse_expired
from registrations.incumbents.services import StationSet, load
from registrations.journal.models import Entry
from registrations.notices.mail import send_queued
from registrations.runtime.engine import current_engine
from tests.support.answers import is_free
from tests.support.world import HEADEND, THEATRE, away, headend, microphones, station

YEAR = timedelta(days=365)
# This long after the tests' clock starts, the microphones are in use.
SHOWTIME = timedelta(hours=14)


@pytest.fixture
def site(owner):
    return register(headend(), by=owner).registration


@pytest.fixture
def show(owner):
    return register(microphones(), by=owner).registration


def test_sending_a_registration_twice_makes_one_record(owner, site, show):
    assert register(headend(received_call_sign="waaa", channel="26"), by=owner) == (site, False)
    assert register(microphones(channels=[31, 30, 30]), by=owner) == (show, False)
    assert Entry.objects.count() == 2


def test_another_organisation_gets_a_record_of_its_own(site, stranger):
    assert register(headend(), by=stranger).registration.id == "270111ALFA4320001"


def test_a_withdrawn_site_can_be_registered_again(owner, site):
    withdraw(site.id, by=owner)
    assert register(headend(), by=owner).created


def test_amending_moves_the_protection_and_keeps_the_history(owner, site):
    moved = away(113, 270)
    assert not is_free(HEADEND, 26)
    amend(site.id, {"location": moved._asdict()}, by=owner, reason="Surveyed")
    assert is_free(HEADEND, 26)
    assert not is_free(moved, 26)
    first, second = visibility.history(site, owner)
    assert first.record["location"] == HEADEND._asdict()
    assert second.record["version"] == 2
    assert second.action == "amended"
    assert second.reason == "Surveyed"
    assert second.actor == owner.email


def test_a_change_does_not_rebuild_the_index(owner):
    engine = current_engine()
    register(headend(), by=owner)
    assert current_engine() is engine


def test_a_refused_amendment_changes_nothing(owner, site):
    with pytest.raises(InvalidError):
        amend(site.id, {"location": away(5)._asdict()}, by=owner)
    with pytest.raises(InvalidError):
        amend(site.id, {"kind": "licensed_lpas"}, by=owner)
    assert Registration.objects.get().record == site.record


def test_a_record_sent_back_unchanged_makes_no_version(owner, site, show):
    for each in (site, show):
        fetched = visibility.describe(each, owner, current_engine())
        assert amend(each.id, fetched | {"status": "expired"}, by=owner).record == each.record


def test_a_contact_can_be_corrected_after_the_station_has_gone(owner, site):
    load(StationSet("gone", [station("WBBB", 40)]))
    contact = amend(site.id, {"contact": {"phone": "202-555-0199"}}, by=owner).record["contact"]
    assert contact == site.record["contact"] | {"phone": "202-555-0199"}


def test_points_can_be_replaced_by_an_area(owner, show):
    corners = [away(1, azimuth, THEATRE)._asdict() for azimuth in (0, 90, 180, 270)]
    assert "points" not in amend(show.id, {"quadrilaterals": [corners]}, by=owner).record


def test_withdrawing_opens_the_channel_and_is_final(owner, site):
    assert not is_free(HEADEND, 26)
    assert withdraw(site.id, by=owner).status == "withdrawn"
    assert is_free(HEADEND, 26)
    with pytest.raises(ConflictError):
        withdraw(site.id, by=owner)
    with pytest.raises(ConflictError):
        amend(site.id, {"owner": "Other"}, by=owner)


@pytest.mark.parametrize("role", ["registrant", "administrator", "commission"])
def test_only_the_owning_organisation_changes_a_record(show, make_user, role):
    outsider = make_user("someone@else.example", "Elsewhere", role)
    for attempt in (renew, withdraw, lambda id, by: amend(id, {"owner": "Mine"}, by=by)):
        with pytest.raises(ForbiddenError):
            attempt(show.id, by=outsider)
    colleague = make_user("colleague@cable.example", "prairie cable")
    assert withdraw(show.id, by=colleague).status == "withdrawn"


def test_microphones_lapse_after_a_year_and_the_owner_is_told(owner, site, show, clock):
    clock.shift(YEAR - timedelta(seconds=1))
    lapse_expired()
    assert selectors.active().count() == 2
    clock.shift(timedelta(seconds=1))
    lapse_expired()
    lapse_expired()
    send_queued()
    assert list(selectors.active()) == [site]
    (lapsed,) = [each for each in mail.outbox if "Receipt" not in each.subject]
    assert lapsed.to == [owner.email]
    assert show.id in lapsed.subject


def test_renewal_runs_a_year_from_today_even_after_a_lapse(owner, show, clock):
    clock.shift(YEAR + SHOWTIME)
    lapse_expired()
    assert is_free(THEATRE, 30)
    renewed = renew(show.id, by=owner)
    assert renewed.status == "active"
    assert renewed.record["expires"] == "2029-01-12T02:00:00Z"
    assert not is_free(THEATRE, 30)
    assert [finding.faults for finding in verify()] == [[]]


def test_amending_does_not_extend_the_year(owner, show, clock):
    clock.shift(timedelta(days=100))
    assert amend(show.id, {"channels": [40]}, by=owner).expires == show.expires


def test_a_receive_site_needs_no_renewal(owner, site):
    with pytest.raises(ConflictError, match="needs no renewal"):
        renew(site.id, by=owner)
