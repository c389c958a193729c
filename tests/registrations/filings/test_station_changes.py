"""A receive site is revised when an import changes the station that it receives."""

import pytest

from registrations.filings.services.owner import register
from registrations.filings.services.review import review
from registrations.filings.services.scheduled import revise_after_imports
from registrations.incumbents.changes import FORCE
from registrations.incumbents.services import StationSet, load
from tests.support.answers import flags, is_free, mail_to
from tests.support.world import HEADEND, away, headend, station

ELSEWHERE = station("WBBB", 40, away(300), facility_id=2)


@pytest.fixture
def site(owner):
    return register(headend(), by=owner).registration


def load_stations(*stations, revise=True):
    load(StationSet("later", stations), consent=FORCE)
    if revise:
        revise_after_imports()


def test_a_new_channel_is_protected_from_the_moment_of_the_load(site, owner):
    load_stations(station(channel=30), revise=False)
    assert not is_free(HEADEND, 26)
    assert not is_free(HEADEND, 30)
    revise_after_imports()
    assert is_free(HEADEND, 26)
    assert not is_free(HEADEND, 30)
    (message,) = mail_to(owner)
    assert "WAAA-TV has moved from channel 26 to 30." in message


def test_a_new_call_sign_is_adopted_and_sending_it_makes_no_duplicate(site, owner):
    load_stations(station("KNEW-TV"), station("WAAA-TV", 26, away(300), facility_id=2))
    assert flags(site) == []
    assert site.record["received_call_sign"] == "KNEW-TV"
    assert "WAAA-TV is now called KNEW-TV." in mail_to(owner)[0]
    assert not register(headend(received_call_sign="knew"), by=owner).created


@pytest.mark.parametrize("azimuth", [150, 90])
def test_the_keyhole_turns_toward_a_transmitter_that_has_moved(site, owner, azimuth):
    load_stations(station(at=away(113, azimuth, HEADEND)))
    assert not is_free(away(15, azimuth - 25, HEADEND), 26)
    assert is_free(away(15, 190, HEADEND), 26)
    assert "The transmitter of WAAA-TV has moved" in mail_to(owner)[0]


@pytest.mark.parametrize(("km", "where"), [(50, "inside"), (200, "over 80 km outside")])
def test_a_site_that_becomes_ineligible_stays_protected_and_is_flagged(site, owner, km, where):
    load_stations(station(at=away(km, 180, HEADEND)))
    assert flags(site) == ["now_ineligible"]
    assert site.status == "active"
    assert not is_free(HEADEND, 26)
    assert f"now {where}" in mail_to(owner)[0]


def test_a_station_that_leaves_the_air_and_returns_never_drops_the_site(site, owner):
    load_stations(ELSEWHERE)
    assert flags(site) == ["station_gone"]
    assert not is_free(away(79, 180, HEADEND), 26)
    load_stations(ELSEWHERE, station("WCCC", 41, away(350), facility_id=3))
    assert len(mail_to(owner)) == 1
    load_stations(station())
    assert flags(site) == []
    assert len(mail_to(owner)) == 2


def test_an_approved_outage_does_not_silence_the_next_one(site, owner, operator):
    load_stations(ELSEWHERE)
    review(site.id, "approved", version=2, by=operator)
    load_stations(ELSEWHERE, station("WCCC", 41, away(350), facility_id=3))
    assert flags(site) == []
    assert len(mail_to(owner)) == 1
    load_stations(station())
    load_stations(ELSEWHERE)
    assert flags(site) == ["station_gone"]
    assert len(mail_to(owner)) == 2


def test_a_station_is_not_mistaken_for_its_replacement_translator(site):
    load_stations(station(channel=30), station(channel=44, at=away(60, 0), erp_kw=1))
    assert flags(site) == []
    assert site.record["channel"] == 30


def test_a_load_that_does_not_touch_its_station_leaves_a_site_alone(site, owner):
    load_stations(station(at=away(0.01), licensee="New Owner"), ELSEWHERE)
    assert flags(site) == []
    assert site.record["version"] == 1
    assert mail_to(owner) == []
