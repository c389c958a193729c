"""Tests of claims that correct, remove or add an imported station or facility."""

import pytest

from protection.stations import Service
from registrations.claims.services import handling
from registrations.claims.services.filing import file_claim
from registrations.claims.services.reminders import follow_up
from registrations.core.errors import ConflictError, InvalidError
from registrations.incumbents.changes import FORCE
from registrations.incumbents.facilities import get_facility, licensed_facilities
from registrations.incumbents.licences import FiledLicence, LicenceSet
from registrations.incumbents.licences import load as load_licences
from registrations.incumbents.selectors import (
    current_dataset,
    current_transmitters,
    get_transmitter,
    history_of,
)
from registrations.incumbents.services import StationSet
from registrations.incumbents.services import load as load_stations
from tests.support.answers import faults, is_free, mail_to, refused, subjects_to
from tests.support.claims import REASON, REMOVE, VISITOR, correction, file_takedown
from tests.support.fcc_files import load, write
from tests.support.wavedb_files import LINKS
from tests.support.world import (
    MAST,
    STATION_CSV,
    TOWER,
    away,
    station,
)


@pytest.fixture
def import_stations(tmp_path):
    """Return a function that imports a station file with the given text."""

    def import_text(text):
        (tmp_path / "next.csv").write_text(text)
        load(tmp_path / "next.csv")

    return import_text


OTHER_STATION = "WBBB,2,1,US,full_power,40,45,-98.5,10,500,,,0,,digital\n"


def test_a_stations_correction_lasts_until_the_source_changes_that_field(
    loaded, operator, import_stations
):
    claim = file_takedown(station="1-1")
    handling.resolve(claim.id, correction(channel=28), by=operator)
    assert is_free(TOWER, 26)
    assert not is_free(TOWER, 28)
    import_stations(STATION_CSV + OTHER_STATION)
    assert get_transmitter("1-1").channel == 28
    import_stations(STATION_CSV.replace("339.7", "340").replace("WAAA", "KAAA") + OTHER_STATION)
    station = get_transmitter("1-1").station
    assert (station.call_sign, station.channel, station.erp_kw) == ("KAAA-TV", 28, 340)
    follow_up()
    assert not any("overtaken" in subject for subject in subjects_to(VISITOR))
    import_stations(STATION_CSV.replace(",26,", ",30,") + OTHER_STATION)
    assert get_transmitter("1-1").channel == 30
    follow_up()
    follow_up()
    (message,) = [each for each in mail_to(VISITOR) if "now follows the source" in each]
    assert "The source has changed channel from 26 to 30." in message
    import_stations(STATION_CSV + OTHER_STATION)
    assert get_transmitter("1-1").channel == 26
    assert history_of("1-1").filter(claim=claim.id).get().changes == {"channel": [26, 28]}
    with refused(ConflictError, "since replaced"):
        handling.reverse(claim.id, REASON, by=operator)


def test_the_rest_of_a_correction_outlasts_the_field_that_the_source_changes(
    loaded, operator, import_stations
):
    changes = correction(erp_kw=500, latitude=38.6)
    handling.resolve(file_takedown(station="1-1").id, changes, by=operator)
    import_stations(STATION_CSV.replace("-98.5", "-98.51"))
    station = get_transmitter("1-1").station
    assert (station.erp_kw, station.position) == (500, (38.5, -98.51))
    follow_up()
    assert any("changed longitude from -98.5 to -98.51" in each for each in mail_to(VISITOR))


def test_corrections_stay_with_their_transmitters_while_one_is_missing(loaded, operator):
    translator = station(channel=42, at=away(60), erp_kw=0.1, service=Service.TRANSLATOR)

    def powers_after(*stations):
        load_stations(StationSet("next", stations), consent=FORCE)
        return {row.channel: row.station.erp_kw for row in current_transmitters()}

    powers_after(station(), translator)
    for key, erp_kw in (("1-1", 1000), ("1-1-42", 15)):
        handling.resolve(file_takedown(station=key).id, correction(erp_kw=erp_kw), by=operator)
    assert powers_after(translator) == {42: 15}
    assert powers_after(station(), translator) == {26: 1000, 42: 15}


def test_a_links_correction_follows_it_to_a_new_id(loaded, operator, tmp_path):
    load(write(tmp_path / "links.csv", LINKS))
    (link,) = licensed_facilities()
    claim = file_takedown(facility=link.zone.source.id)
    handling.resolve(claim.id, correction(channel=31), by=operator)
    load(write(tmp_path / "links.csv", LINKS.replace("-98.3", "-98.30001")))
    assert [each.channels for each in licensed_facilities()] == [(31,)]


def claim_omitted(what, call_sign, channel):
    sent = {"omitted": what, "call_sign": call_sign, "channel": channel, "reason": "It is there."}
    return file_claim(sent, by=VISITOR)


OMITTED_STATION = {"facility_id": 2, "service": "full_power", "erp_kw": 10, **MAST._asdict()}


def test_an_omitted_station_is_added_until_the_source_lists_it(loaded, operator, import_stations):
    claim = claim_omitted("station", "wbbb", 40)
    handling.resolve(claim.id, correction(**OMITTED_STATION), by=operator)
    import_stations(STATION_CSV.replace("339.7", "340"))
    assert not is_free(MAST, 40)
    assert get_transmitter(claim.subject).call_sign == "WBBB"
    # The source's transmitter is far from the added one, which may be another site of the station.
    import_stations(STATION_CSV + OTHER_STATION)
    assert not is_free(MAST, 40)
    listed = OTHER_STATION.replace(",1,US", ",2,US").replace("45,-98.5", "{},{}".format(*away(201)))
    import_stations(STATION_CSV + OTHER_STATION + listed)
    assert current_dataset().station_count == 3
    follow_up()
    assert any("The source now lists it." in each for each in mail_to(VISITOR))
    assert faults() == []


def test_an_omitted_link_is_added_and_can_be_taken_out_again(loaded, operator):
    claim = claim_omitted("facility", "WLNK", 30)
    far_end = {f"transmitter_{name}": value for name, value in away(210)._asdict().items()}
    handling.resolve(claim.id, correction(**MAST._asdict(), **far_end), by=operator)
    load_licences(LicenceSet("weekly", ["TI"], []))
    assert get_facility(claim.subject).transmitter == away(210)
    assert not is_free(away(270), 30)
    handling.reverse(claim.id, REASON, by=operator)
    assert is_free(MAST, 30)


def test_an_addition_must_be_whole(loaded, operator):
    claim = claim_omitted("station", "WBBB", 40)
    with refused(InvalidError, "Give this"):
        handling.resolve(claim.id, correction(**OMITTED_STATION | {"erp_kw": None}), by=operator)
    with refused(ConflictError):
        handling.resolve(claim.id, REMOVE, by=operator)


def test_a_station_that_is_taken_down_stays_down_and_can_be_put_back(
    loaded, operator, import_stations
):
    import_stations(STATION_CSV + OTHER_STATION)
    claim = file_takedown(station="1-1")
    handling.resolve(claim.id, REMOVE, by=operator)
    import_stations(STATION_CSV + OTHER_STATION.replace(",10,", ",11,"))
    assert is_free(TOWER, 26)
    assert current_dataset().station_count == 1
    handling.reverse(claim.id, REASON, by=operator)
    assert not is_free(TOWER, 26)
    assert current_dataset().station_count == 2


@pytest.mark.parametrize(
    "changes", [{"channel": 1}, {"power": 3}, {"channel": 26}, {"latitude": None}]
)
def test_a_bad_correction_of_a_station_is_refused(loaded, operator, changes):
    claim = file_takedown(station="1-1")
    with refused(InvalidError):
        handling.resolve(claim.id, correction(**changes), by=operator)


def test_a_links_correction_lasts_until_its_source_row_changes(loaded, operator):
    def import_link(channel):
        site = {"channel": channel, "position": list(MAST), "transmitter": list(away(210))}
        licence = FiledLicence("1", "WLNK", "", "TI", "Links", "", {"link-1": site})
        load_licences(LicenceSet("daily", [], [licence]))

    import_link(30)
    handling.resolve(file_takedown(facility="link-1").id, correction(channel=40), by=operator)
    import_link(30)
    assert is_free(MAST, 30)
    assert not is_free(MAST, 40)
    import_link(45)
    assert get_facility("link-1").channels == (45,)


def test_a_claim_about_a_facility_that_the_rule_lists_is_referred_and_removes_nothing(
    loaded, operator, commission
):
    claim = file_takedown(facility="observatory-very-large-array")
    with refused(ConflictError, "only the Commission"):
        handling.resolve(claim.id, REMOVE, by=operator)
    handling.refer(claim.id, REASON, by=operator)
    with refused(ConflictError):
        handling.refer(claim.id, REASON, by=operator)
    follow_up()
    assert "On a second look." in mail_to(commission)[0]
