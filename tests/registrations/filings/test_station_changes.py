"""A receive site is revised when an import changes the station that it receives."""

from dataclasses import replace

import pytest

from protection.stations import Guest, Service
from registrations.claims.services import handling
from registrations.claims.services.filing import file_claim
from registrations.core.errors import InvalidError
from registrations.filings.services.owner import amend, register
from registrations.filings.services.review import review
from registrations.filings.services.scheduled import revise_after_imports
from registrations.incumbents.changes import FORCE, HeldError
from registrations.incumbents.services import StationSet, load
from tests.support.answers import flags, is_free, mail_to, refused
from tests.support.world import HEADEND, TOWER, away, headend, station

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


TRANSLATOR = station(channel=44, at=away(60, 0), erp_kw=0.1, service=Service.TRANSLATOR)


@pytest.mark.parametrize("translator", [TRANSLATOR, replace(TRANSLATOR, **TOWER._asdict())])
def test_a_missing_main_transmitter_is_not_replaced_by_its_translator(site, translator):
    load_stations(station(), translator)
    for others in ([], [ELSEWHERE]):
        load_stations(translator, *others)
        assert flags(site) == ["station_gone"]
        assert not is_free(HEADEND, 26)
    load_stations(station(), translator)
    assert flags(site) == []
    assert site.record["channel"] == 26


@pytest.mark.parametrize(
    ("received", "sibling", "protects_both"),
    [
        (
            station(service=Service.TRANSLATOR),
            station(channel=30, service=Service.TRANSLATOR),
            True,
        ),
        (station(service=Service.CLASS_A), station(channel=30, service=Service.TRANSLATOR), False),
        (station(), station(channel=30, at=away(20)), True),
    ],
)
def test_no_transmitter_that_was_there_all_along_takes_over(site, received, sibling, protects_both):
    load_stations(received, sibling)
    load_stations(sibling)
    assert flags(site) == ["station_gone"]
    assert not is_free(HEADEND, 26)
    assert is_free(HEADEND, 30) != protects_both
    load_stations(received, sibling)
    assert flags(site) == []
    assert site.record["channel"] == 26


def test_a_main_transmitter_that_a_claim_removes_is_not_replaced_either(site, operator):
    load_stations(station(), TRANSLATOR)
    claim = file_claim({"station": "1-1", "kind": "takedown", "reason": "Gone."}, by=operator)
    handling.resolve(claim.id, {"outcome": "removed", "reason": "Checked."}, by=operator)
    revise_after_imports()
    assert flags(site) == ["station_gone"]
    handling.reverse(claim.id, {"reason": "It is back."}, by=operator)
    revise_after_imports()
    assert flags(site) == []
    assert site.record["channel"] == 26


@pytest.mark.parametrize("as_guest", [False, True])
def test_a_held_files_new_channel_is_protected_at_the_site_too(site, as_guest):
    load_stations(station(), ELSEWHERE)
    held = StationSet("held", [station(channel=30)])
    if as_guest:
        held = StationSet(
            "held", [station("WHST", 30, facility_id=3)], [Guest("WAAA-TV", 1, 3, 30)]
        )
    with pytest.raises(HeldError):
        load(held)
    revise_after_imports()
    assert not is_free(HEADEND, 26)
    assert not is_free(HEADEND, 30)


def test_a_missing_translator_is_replaced_by_neither_its_station_nor_another(owner):
    other = replace(TRANSLATOR, channel=46, **away(60, 20)._asdict())
    load_stations(station(), TRANSLATOR, other)
    site = register(headend(channel=44), by=owner).registration
    load_stations(station(), other)
    assert flags(site) == ["station_gone"]
    assert site.record["channel"] == 44
    load_stations(station(), other, replace(TRANSLATOR, channel=33))
    assert flags(site) == []
    assert site.record["channel"] == 33


def test_a_station_that_moves_and_retunes_is_followed_past_its_translator(site):
    beside = replace(TRANSLATOR, **TOWER._asdict())
    load_stations(station(), beside)
    load_stations(station(channel=30, at=away(10)), beside)
    assert flags(site) == []
    assert site.record["channel"] == 30


def test_a_site_follows_its_station_onto_a_hosts_channel(site, owner):
    host = station("WHST", 30, away(5), facility_id=2)
    guests = [Guest("WAAA-TV", 1, host_facility_id=2, channel=30)]
    load(StationSet("both", [station(), host], guests), consent=FORCE)
    assert not is_free(HEADEND, 26)
    assert not is_free(HEADEND, 30)
    load(StationSet("shared", [host], guests), consent=FORCE)
    revise_after_imports()
    assert flags(site) == []
    assert (site.record["received_call_sign"], site.record["channel"]) == ("WAAA-TV", 30)
    assert not is_free(HEADEND, 30)
    assert "WAAA-TV has moved from channel 26 to 30." in mail_to(owner)[0]
    assert not register(headend(channel=30), by=owner).created


EASTERN = away(135, 120, HEADEND)
DISTRIBUTED = (
    station(service=Service.DTS),
    station(at=EASTERN, site_number=2, service=Service.DTS),
)
TOWARD_EASTERN = away(15, 120, HEADEND)


@pytest.fixture
def names_eastern(owner):
    load_stations(*DISTRIBUTED)
    return register(headend(transmitter=away(1, 0, EASTERN)._asdict()), by=owner).registration


def test_the_transmitter_that_a_registrant_names_is_kept(names_eastern, owner):
    load_stations(*DISTRIBUTED, ELSEWHERE)
    amend(names_eastern.id, {"location": away(0.1, 0, HEADEND)._asdict()}, by=owner)
    assert flags(names_eastern) == []
    assert names_eastern.record["transmitter"] == EASTERN._asdict()
    assert not is_free(TOWARD_EASTERN, 26)
    assert is_free(away(12, 180, HEADEND), 26)


def test_naming_another_transmitter_is_no_repeat_and_a_wrong_place_is_refused(names_eastern, owner):
    assert not register(headend(transmitter=EASTERN._asdict()), by=owner).created
    assert register(headend(transmitter=TOWER._asdict()), by=owner).created
    with refused(InvalidError, "WAAA-TV has no transmitter there"):
        register(headend(transmitter=away(30)._asdict()), by=owner)


def test_a_named_transmitter_that_goes_missing_is_not_replaced_by_another(names_eastern):
    load_stations(DISTRIBUTED[0])
    assert flags(names_eastern) == ["station_gone"]
    assert not is_free(TOWARD_EASTERN, 26)
    assert not is_free(away(12, 180, HEADEND), 26)
    load_stations(*DISTRIBUTED)
    assert flags(names_eastern) == []
    assert names_eastern.record["transmitter"] == EASTERN._asdict()


def test_a_guests_named_transmitter_is_not_replaced_by_another_of_its_hosts(owner):
    def load_with_guest(*stations):
        load(StationSet("shared", stations, [Guest("WGST", 9, 1, 26)]), consent=FORCE)
        revise_after_imports()

    load_with_guest(*DISTRIBUTED)
    sent = headend(received_call_sign="WGST", transmitter=EASTERN._asdict())
    site = register(sent, by=owner).registration
    load_with_guest(DISTRIBUTED[0])
    assert flags(site) == ["station_gone"]
    assert not is_free(TOWARD_EASTERN, 26)
    load_with_guest(*DISTRIBUTED)
    assert flags(site) == []
    assert site.record["transmitter"] == EASTERN._asdict()


def test_a_site_that_is_amended_to_another_station_leaves_the_old_transmitter(site, owner):
    others = [replace(each, call_sign="WCCC", facility_id=3, channel=30) for each in DISTRIBUTED]
    load_stations(station(at=away(20)), *others)
    amend(site.id, {"received_call_sign": "WCCC", "channel": 30}, by=owner)
    assert flags(site) == []
    assert site.record["transmitter"] == TOWER._asdict()


def test_a_load_that_does_not_touch_its_station_leaves_a_site_alone(site, owner):
    load_stations(station(at=away(0.01), licensee="New Owner"), ELSEWHERE)
    assert flags(site) == []
    assert site.record["version"] == 1
    assert mail_to(owner) == []
