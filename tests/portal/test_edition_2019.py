"""The portal under edition 2019 of the rule, alone and with peers that follow edition 2010."""

from datetime import timedelta

import pytest
from django.test import Client

from federation.wsdba import files
from registrations.core.errors import InvalidError
from registrations.filings.models import Registration
from registrations.filings.services import inactive_devices
from registrations.filings.services.owner import amend, register
from registrations.proceedings.services import enter_grant
from tests.support import radio
from tests.support.answers import alarms, faults, flags, is_free, refused, subjects_to
from tests.support.fcc_files import load
from tests.support.network import replicated_state
from tests.support.screening import direct, prove
from tests.support.sheets import results, sheet
from tests.support.world import (
    HEADEND,
    NOW,
    THEATRE,
    away,
    fixed_device,
    headend,
    hospital,
    service_area,
    venue,
)

JSON = {"content_type": "application/json"}
HERE = {"lat": THEATRE.latitude, "lon": THEATRE.longitude}
CONTACT = {
    "owner": "Prairie Wireless",
    "contact_name": "Engineer",
    "contact_address": "1 Example Street, Hays, KS 67601",
    "contact_phone": "785-555-0100",
    "contact_email": "noc@example.org",
}


@pytest.fixture(autouse=True)
def edition(settings):
    settings.TVWS_EDITION = "2019"


def corners_of(sent, separator):
    return separator.join(f"{each['latitude']}, {each['longitude']}" for each in sent["perimeter"])


def test_an_answer_has_edges_the_duplex_gap_and_nothing_reserved(loaded):
    answer = Client().get("/api/v1/channels/", HERE).json()
    entries = [
        (entry["channel"], entry["lower_mhz"], entry["upper_mhz"], entry["max_eirp_dbm"])
        for entry in answer["channels"]
    ]
    assert answer["edition"] == "2019"
    assert answer["reserved"] == []
    assert len(answer["less_congested"]) == 3
    assert {(2, 54, 60, 40), (37, 608, 614, 16), (None, 657, 663, 16)} <= set(entries)
    serving = Client().get("/api/v1/channels/", HERE | {"serves_mode1": "true"}).json()
    assert serving["channels"][0]["channel"] == 14


def test_the_page_shows_both_editions_side_by_side(loaded):
    page = Client().get("/channels/", HERE | {"compare": "on"})
    compared = {
        named.name: [row and row.answer.max_eirp_dbm for row in rows]
        for named, rows in page.context["compared"]
    }
    assert compared["30"] == [36, 40]
    assert compared["36"] == [None, 36]
    assert compared["45"] == [36, None]
    assert compared["Gap"] == [None, 16]


def test_devices_ask_each_hour_and_later_amendments_are_refused(owner, certified, client_of):
    def ask(message):
        return client_of(owner).post("/paws", message, **JSON).json()

    (spec,) = ask(radio.request("getSpectrum"))["result"]["spectrumSpecs"]
    assert spec["rulesetInfo"]["maxPollingSecs"] == 3600
    gap = [{"hz": 657e6, "dbm": 16}, {"hz": 663e6, "dbm": 16}]
    assert gap in spec["spectrumSchedules"][0]["spectra"][0]["profiles"]
    strong = [{"resolutionBwHz": 6e6, "profiles": [[{"hz": 566e6, "dbm": 42}]]}]
    for message in (
        radio.request("getSpectrum", deviceDesc=radio.descriptor(fccTvbdDeviceType="MOBILE")),
        radio.request("notifySpectrumUse", spectra=strong),
    ):
        assert "later amendments" in ask(message)["error"]["message"]
    narrowband = Client().get("/api/v1/channels/", HERE | {"device": "narrowband"})
    assert "later amendments" in narrowband.text


def test_each_edition_takes_only_its_own_kinds(owner, settings):
    with refused(InvalidError, "edition 2019"):
        register(venue(), by=owner)
    assert "/venues/" not in Client().get("/").text + Client().get("/channels/", HERE).text
    settings.TVWS_EDITION = "2010"
    with refused(InvalidError, "edition 2010"):
        register(hospital(), by=owner)


@pytest.mark.parametrize(
    ("sent", "details", "channel"),
    [
        (hospital(), {"facility": "Prairie Hospital", "facility_address": "2 Example Street"}, 37),
        (service_area(), {"call_sign": "WQZZ100", "blocks": "C", "commenced": "2019-08-17"}, 40),
    ],
    ids=["wmts", "600 MHz"],
)
def test_the_2019_kinds_are_registered_by_form_and_by_sheet(
    owner, client_of, sent, details, channel
):
    prove(owner, "WQZZ100")
    client = client_of(owner)
    url = f"/register/{sent['kind']}/"
    fields = CONTACT | details | {"corners": corners_of(sent, "\n")}
    assert "Ready to register" in client.post(f"{url}preview/", fields).text
    assert is_free(THEATRE, channel)
    page = client.post(url, fields, follow=True)
    assert "Registered" in page.text
    assert not is_free(THEATRE, channel)
    assert corners_of(sent, "\n") in client.get(f"{page.request['PATH_INFO']}amend/").text
    cells = CONTACT | details | {"outline": corners_of(sent, "; "), "contact_phone": "7855550100"}
    (row,) = results(sheet([list(cells.values())], list(cells)), by=owner, kind=sent["kind"])
    assert row.errors == []
    assert row.outcome == "unchanged"


@pytest.mark.parametrize(
    ("sent", "message"),
    [
        (service_area(perimeter=hospital()["perimeter"]), "from 8 to 120"),
        (service_area(blocks=["H"]), "not a valid choice"),
        (hospital(perimeter=[*hospital()["perimeter"], HEADEND._asdict()]), "Corner 5"),
        (hospital(perimeter=[THEATRE._asdict()] * 3), "enclose nothing"),
    ],
)
def test_a_perimeter_that_cannot_be_right_is_refused(owner, sent, message):
    with refused(InvalidError, message):
        register(sent, by=owner)


def test_a_600_mhz_area_is_held_until_its_call_sign_is_proved(owner):
    area = register(service_area(), by=owner).registration
    assert flags(area) == ["unproved_call_sign"]
    assert is_free(THEATRE, 40)
    prove(owner, "WQZZ100")
    assert not is_free(THEATRE, 40)


def test_a_removed_600_mhz_area_does_not_come_back_with_other_corners(owner, commission):
    prove(owner, "WQZZ100")
    direct("remove", register(service_area(), by=owner).registration, by=commission)
    corners = [away(100, 45 * each, away(200, 90, THEATRE))._asdict() for each in range(8)]
    again = register(service_area(perimeter=corners), by=owner).registration
    assert again.status == "held"
    assert flags(again) == ["removed_before"]


def test_a_licensees_outline_and_start_are_never_public(owner, stranger, client_of, tmp_path):
    prove(owner, "WQZZ100")
    area = register(service_area(commenced="2019-08-16"), by=owner).registration
    amend(
        area.id, {"commenced": "2019-08-17", "perimeter": area.record["perimeter"][::-1]}, by=owner
    )
    confidential = {"2019-08-1", "August 1", "Aug 1"}
    confidential |= {
        str(value) for each in area.record["perimeter"] for value in each.values() if value != -98.5
    }
    query = f"lat={THEATRE.latitude}&lon={THEATRE.longitude}"
    urls = [
        *(f"/registry/{area.id}/{each}" for each in ("", "receipt/")),
        *(f"/api/v1/registrations/{each}" for each in ("", f"{area.id}/", f"{area.id}/history/")),
        *(f"/registry/?format={each}" for each in ("", "csv", "geojson", "kml")),
        *(f"/{each}channels/?{query}" for each in ("", "api/v1/")),
    ]
    for client in (Client(), client_of(stranger)):
        for url in urls:
            text = client.get(url).getvalue().decode()
            assert area.id in text, url
            assert [each for each in confidential if each in text] == [], url
    corners = "\n".join(
        f"{each['latitude']}, {each['longitude']}" for each in hospital()["perimeter"]
    )
    for fields in ({}, {"corners": corners}):
        url = f"/register/licensee_600mhz/preview/?changing={area.id}"
        preview = client_of(stranger).post(url, fields)
        assert preview.status_code == 200
        assert [each for each in confidential if each in preview.text] == []
    (only_feature,) = Client().get(f"/channels/?{query}").context["features"]
    assert only_feature["geometry"]["type"] == "Point"
    assert area.latitude is None
    assert area.state == ""
    assert area.record["flags"] == []
    files.export(tmp_path / "all.xml")
    assert area.id not in (tmp_path / "all.xml").read_text()
    assert "August 17, 2019" in client_of(owner).get(urls[0]).text


def test_an_inactive_device_is_warned_then_removed_and_may_register_again(
    owner, certified, client_of, clock
):
    device = register(fixed_device(), by=owner).registration

    def on_day(day):
        """Run the daily check, and return the device's status and the count of e-mails so far."""
        clock.move_to(NOW + timedelta(days=day))
        inactive_devices.warn_and_remove()
        return Registration.get(device.id).status, len(subjects_to(owner))

    assert on_day(70) == ("active", 0)
    assert on_day(80) == ("active", 1)
    assert on_day(81) == ("active", 1)
    assert radio.powers(
        client_of(owner).post("/paws", radio.request("getSpectrum", "FIXED"), **JSON).json()
    )
    assert on_day(100) == ("active", 1)
    assert on_day(200) == ("active", 2)
    assert on_day(213) == ("active", 2)
    assert on_day(214) == ("removed", 3)
    assert register(fixed_device(), by=owner).registration.is_active


def test_a_device_that_asks_a_peer_is_not_inactive(federation, eas_file, clock, client_of):
    alfa, bravo, _ = federation
    alfa.edition = "2019"
    with alfa:
        load(eas_file)
        device = register(fixed_device(), by=alfa.owner).registration
    federation.sync()
    clock.shift(timedelta(days=60))
    with bravo:
        load(eas_file)
        client_of(bravo.owner).post("/paws", radio.request("getSpectrum", "FIXED"), **JSON)
        inactive_devices.publish_sightings()
        inactive_devices.publish_sightings()
    federation.sync()
    for days, status in ((30, "active"), (30, "active"), (40, "active"), (14, "removed")):
        clock.shift(timedelta(days=days))
        with alfa:
            inactive_devices.warn_and_remove()
            assert Registration.get(device.id).status == status


def test_peers_of_different_editions_protect_the_kinds_that_they_have(federation):
    old, new, newer = federation
    new.edition = "2019"
    newer.edition = "2019"
    with old:
        register(headend(), by=old.owner)
        enter_grant({"file_number": "1", "registration": venue("2027-01-11")}, by=old.commission)
    with new:
        register(hospital(), by=new.owner)
        prove(new.owner, "WQZZ100")
        area = register(service_area(), by=new.owner).registration
    federation.sync()
    showtime = NOW + timedelta(hours=14)
    for each, expected in ((old, [False, False, True]), (newer, [False, True, False])):
        with each:
            free = [is_free(HEADEND, 26), is_free(THEATRE, 30, showtime), is_free(THEATRE, 40)]
            assert free == expected
            assert alarms() == []
            assert faults() == []
            assert "perimeter" not in Client().get(f"/api/v1/registrations/{area.id}/").json()
    with newer:
        assert not is_free(THEATRE, 37)
    assert replicated_state(old) == replicated_state(new)
