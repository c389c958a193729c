"""Certified devices are loaded from EAS files."""

import json

import pytest
from django.core.management import CommandError

from registrations.equipment.models import Equipment
from tests.support.answers import alarms
from tests.support.fcc_files import authorization, load, run, write, write_eas, write_stations

XML = """<?xml version="1.0" encoding="UTF-8"?>
<list xmlns="urn:example"><item><FCCId>abc 123-x</FCCId><equipmentClass>WGF</equipmentClass>
<status>GI</status><statusDate>2020-01-15T00:00:00-05:00</statusDate></item></list>"""


def certified_ids():
    return sorted(Equipment.objects.filter(certified=True).values_list("fcc_id", flat=True))


@pytest.fixture
def load_eas(home, tmp_path):
    return lambda *rows: load(write_eas(tmp_path / "eas.json", *rows))


@pytest.mark.parametrize(
    "content",
    [
        XML,
        XML.encode("utf-16"),
        json.dumps(authorization("ABC123-X")),
        json.dumps({"results": [authorization("ABC123-X", date="01-15-2020")]}).encode("utf-8-sig"),
    ],
)
def test_xml_and_json_load_however_they_are_wrapped(home, tmp_path, content):
    load(write(tmp_path / "saved", content))
    assert certified_ids() == ["ABC123-X"]
    assert str(Equipment.objects.get().status_date) == "2020-01-15"


def test_an_id_that_a_file_leaves_out_is_not_revoked(load_eas):
    load_eas(authorization("ABC1"))
    load_eas(authorization("ABC2"))
    assert certified_ids() == ["ABC1", "ABC2"]


@pytest.mark.parametrize("date", ["01/15/2020", "06/01/2026", "", "soon"])
def test_a_revocation_acts_even_on_every_device_and_an_old_file_does_not_undo_it(load_eas, date):
    load_eas(authorization("ABC1"))
    assert "1 changed" in load_eas(authorization("ABC1", status="RV", date=date))
    load_eas(authorization("ABC1"))
    assert certified_ids() == []


def test_a_later_grant_certifies_it_again(load_eas):
    load_eas(authorization("ABC1", date="02/01/2021"), authorization("ABC1", status="RV"))
    assert certified_ids() == ["ABC1"]


@pytest.fixture
def odd_statuses(load_eas):
    later = {"status": "IP", "date": "05/01/2021"}
    load_eas(authorization("ABC1"), authorization("ABC1", **later), authorization("ABC2", **later))


def test_an_unknown_status_stops_the_device_and_raises_an_alarm(odd_statuses, load_eas):
    assert certified_ids() == []
    (alarm,) = alarms()
    assert "status IP is not known, so no channels go to ABC1, ABC2" in alarm
    assert "IP: unknown, so it stops ABC1, ABC2" in run("equipment", "statuses")
    load_eas(*(authorization(each, date="01/01/2022") for each in ("ABC1", "ABC2")))
    assert alarms() == []


@pytest.mark.parametrize(
    ("meaning", "certified"),
    [("granted", ["ABC1", "ABC2", "ABC3"]), ("unchanged", ["ABC1"]), ("revoked", [])],
)
def test_a_recorded_meaning_applies_to_every_device(odd_statuses, load_eas, meaning, certified):
    run("equipment", "means", "ip", meaning, "--reason", "The laboratory said so.")
    load_eas(authorization("ABC3", status="IP"))
    assert certified_ids() == certified
    assert alarms() == []


def test_the_administrator_records_a_meaning_on_the_page(odd_statuses, operator, client_of):
    client = client_of(operator)
    assert "It stops ABC1, ABC2" in client.get("/operations/system/").text
    sent = {"code": "GI", "meaning": "revoked", "reason": "A letter."}
    assert "GI always means" in client.post("/operations/system/", sent).text
    client.post("/operations/system/", sent | {"code": "IP", "meaning": "unchanged"})
    assert certified_ids() == ["ABC1"]


def test_a_revocation_is_not_held_with_the_station_file_beside_it(load_eas, tmp_path):
    load_eas(authorization("ABC1"))
    load(write_stations(tmp_path / "all.csv", 10))
    revocation = write_eas(tmp_path / "new.json", authorization("ABC1", status="RV"))
    with pytest.raises(CommandError, match="is held"):
        load(write_stations(tmp_path / "few.csv", 5), revocation)
    assert certified_ids() == []


def test_rows_that_are_not_tv_bands_devices_are_skipped_with_the_reason(load_eas):
    printed = load_eas(authorization("ABC1"), authorization("1BC1"), authorization("ABC2", "DTS"))
    assert "not an FCC ID (such as 1BC1)" in printed
    assert "class DTS is not a TV bands device's" in printed
    assert certified_ids() == ["ABC1"]


@pytest.mark.parametrize(
    "content",
    [
        '[{"fccid": "ABC1", "sta',
        XML[:-20],
        '{"error": "fccid is required"}',
        '<!DOCTYPE a [<!ENTITY b "c">]><a><fccid>&b;</fccid></a>',
        "[" * 50_000 + '"fccid"',
    ],
    ids=["cut json", "cut xml", "error", "entity", "deep"],
)
def test_a_damaged_file_or_an_error_is_never_an_empty_list(home, tmp_path, content):
    with pytest.raises(CommandError, match=r"damaged|no authorizations"):
        load(write(tmp_path / "saved", content))


def test_the_list_is_public_and_searchable(load_eas, client):
    load_eas(
        authorization("ABC1"), authorization("ABD2", "WG2"), authorization("ABC3", status="RV")
    )

    def found(query):
        return [
            row["fcc_id"] for row in client.get(f"/api/v1/equipment/?{query}").json()["results"]
        ]

    assert found("") == ["ABC1", "ABD2"]
    assert found("q=abc") == ["ABC1"]
    assert found("type=MODE_2") == ["ABD2"]
    assert found("status=revoked") == ["ABC3"]
    page = client.get("/equipment/?q=abd").text
    assert "ABD2" in page
    assert "ABC1" not in page


def test_the_reference_file_loads(home, data):
    load(data / "eas/made_up_authorizations.json")
    assert certified_ids() == [
        "2ZZZZ-FIXED1",
        "2ZZZZ-MODE1",
        "2ZZZZ-MODE2",
        "A2UACRS10",
        "OKVMT300",
    ]
