"""Every column, title and remark that changes a value's meaning is used, or stops the sheet."""

import pytest

from portal.downloads.spreadsheets import refused_rows
from registrations.core.errors import InvalidError
from registrations.filings.services.owner import register
from tests.support.answers import refused
from tests.support.sheets import GIVEN, results, typed, upload
from tests.support.world import headend

AT = "39.5125|-98.5025"
LOCATION = {"latitude": 39.5125, "longitude": -98.5025}
DEVICE = f"2TEST-FIXED|A7|{AT}"


def read(*lines, by, **options):
    return results(typed(*lines), by=by, **GIVEN | options)


def test_a_position_is_read_from_any_ordinary_set_of_columns(owner):
    for lines in (
        ["Call|Lat Deg|Min|Sec|Long Deg|Min|Sec", "WAAA|39|30|45|-98|30|9"],
        ["Call|Lat D|Lat M|Lat S|N/S|Long D|Long M|Long S|E/W", "WAAA|39|30|45|N|98|30|9|W"],
        ["Call|Lat°|Lat'|Lat\"|Long°|Long'|Long\"", "WAAA|39|30|45|-98|30|9"],
        ["Call|Lat|Long|Lat (min)|Long (min)", "WAAA|39|-98|30.75|30.15"],
        ["Call|Latitude|||Longitude", "WAAA|39|30|45|-98|30|9"],
        ["Call|Lat|Unnamed: 2|Unnamed: 3|Long|Long|Long|", "WAAA|39|30|45|98|30|9|W"],
        ["|Latitude|||Longitude", "Call|D|M|S|D|M|S", "WAAA|39|30|45|-98|30|9"],
        ["Call|Latitude (N)|Longitude (W)", "WAAA|39.5125|98.5025"],
        ["Call|Lat (DMS)|Long (DMS)", "WAAA|393045|-983009"],
        ["Call|Lat|Long", "WAAA|39.5125|(98.5025)"],
        ["Call|Location", "WAAA|39.5125, -98.5025"],
        ["Call|Lat NAD27|Long NAD27|Lat NAD83|Long NAD83", f"WAAA|39.5|-98.5|{AT}"],
        ["Call|Lat (DMS)|Long (DMS)|Lat|Long", f"WAAA|39 30 45|98 30 9 W|{AT}"],
        ["|Call|Lat|Long", f"1|WAAA|{AT}"],
    ):
        (row,) = read(*lines, by=owner)
        assert row.record["location"] == LOCATION, lines


@pytest.mark.parametrize(
    "lines",
    [
        ["Surveyed in NAD 27", "Call|Lat|Long", "WAAA|39.224079|-98.541807"],
        ["Call|Lat|Long", "WAAA|39.224079|-98.541807", "Datum: NAD-27"],
        ["Call|Survey (NAD27)|", "|Lat|Long", "WAAA|39.224079|-98.541807"],
        ["Call|Lat (NAD27)|Long", "WAAA|39.224079|-98.541807"],
        ["Call|Lat|Long|Datum", "WAAA|39.224079|-98.541807|NAD27"],
        ["Call|Lat|Long|Ref", "WAAA|39.224079|-98.541807|NAD 1927"],
        ["Call|Lat|Long|EPSG", "WAAA|39.224079|-98.541807|4267"],
        ["On the 1927 datum", "Call|Lat|Long", "WAAA|39.224079|-98.541807"],
        ["N.A.D. '27", "Call|Lat|Long", "WAAA|39.224079|-98.541807"],
    ],
)
def test_nad_27_is_converted_wherever_it_is_stated(owner, lines):
    # This is Meades Ranch, which the National Geodetic Survey gives in both datums.
    (row,) = read(*lines, by=owner)
    assert (row.latitude, row.longitude) == pytest.approx((39.224087, -98.542152), abs=5e-5)
    assert "NAD 27" in row.notes[0]["detail"]


def test_a_height_is_in_feet_wherever_that_is_stated(owner, certified):
    for lines in (
        ["FCC ID|S/N|Lat|Long|Height (')", f"{DEVICE}|25"],
        ["FCC ID|S/N|Lat|Long|Ant. Ht. AGL, feet", f"{DEVICE}|25"],
        ["FCC ID|S/N|Lat|Long|Height|UOM", f"{DEVICE}|25|feet"],
        ["FCC ID|S/N|Lat|Long|Height|", f"{DEVICE}|25|ft"],
        ["FCC ID|S/N|Lat|Long|Height", "||||(ft)", f"{DEVICE}|25"],
        ["Antenna heights (ft AGL)", "FCC ID|S/N|Lat|Long|Height", f"{DEVICE}|25"],
        ["Units: imperial", "FCC ID|S/N|Lat|Long|Height", f"{DEVICE}|25"],
        ["Towers in Ft Scott", "FCC ID|S/N|Lat|Long|Height", f"{DEVICE}|7.62"],
        ["FCC ID|S/N|Lat|Long|Height (m)", f"{DEVICE}|25'"],
        ["FCC ID|S/N|Lat|Long|Height", f"{DEVICE}|24 ft 12 in"],
    ):
        (row,) = read(*lines, by=owner, kind="fixed_device")
        assert row.record["height_m"] == 7.62, lines


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Call|Lat||Long", "WAAA|39.5125|old|-98.5025"], "Column C has no heading"),
        (["Call|Lat|Long|A|B", "WAAA|39|-98|30|30"], "whole degrees"),
        (["Call|Lat|Long|NAD27?", f"WAAA|{AT}|yes"], "may change what its rows mean"),
        (["As DD.MMSS", "Call|Lat|Long", "WAAA|39.3045|-98.3009"], "such values are not read"),
        (["Converted from NAD27", "Call|Lat|Long", f"WAAA|{AT}"], "Choose its datum"),
        (["All in NAD 27", "Call|Lat (WGS84)|Long", f"WAAA|{AT}"], "Choose its datum"),
        (["Call|Lat|Long", f"WAAA|{AT}", "NAD 27 below", f"WAAA|{AT}"], "Choose its datum"),
        (["Call|Lat|Long", f"WAAA|{AT}", "Long|Lat|Call", "-98|39|WAAA"], "second list"),
        ([f"WAAA|{AT}", "Call|Lat|Long", f"WAAA|{AT}"], "above its headings"),
    ],
)
def test_what_cannot_be_accounted_for_stops_the_sheet(owner, lines, cause):
    with pytest.raises(InvalidError, match=cause):
        read(*lines, by=owner)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Call|Lat|Long|Notes", f"WAAA|{AT}|old survey, NAD27"], "may change this row's datum"),
        (["Call|Lat|Long|Datum", f"WAAA|{AT}|UTM 14"], "not a datum"),
        (["Call|Lat (DMS)|Long (DMS)", "WAAA|39.3045|-98.3009"], "may be decimal degrees"),
        (["Call|Lat|Long", f"WAAA Hays|{AT}"], "“HAYS”"),
        (["Call|Lat|Long", f"WAAA 14|{AT}"], "broadcasts on channel 26"),
        (["Call|Lat|Long|RF", f"WAAA, WBBB|{AT}|26"], "2 stations and 1 channel"),
        (["Call|Lat|Long", f"WAAA|{AT}|x"], "“x” under no heading"),
    ],
)
def test_what_is_left_over_refuses_its_row(owner, lines, cause):
    (row,) = read(*lines, by=owner)
    assert cause in row.errors[0]["detail"]


@pytest.mark.parametrize(
    "serial", ["1.23456789012346E+018", "1.2E15", "1234567890123450000", "8,9E+12"]
)
def test_a_serial_number_that_was_rounded_is_refused(owner, certified, serial):
    lines = ["FCC ID|Serial|Lat|Long|Height", f"2TEST-FIXED|{serial}|{AT}|9"]
    (row,) = read(*lines, by=owner, kind="fixed_device")
    assert "lost its last digits" in row.errors[0]["detail"]


@pytest.mark.parametrize(
    "serial", ["40 913", "8.812.765", "2027-03-05", "3-Mar", "A1001-A1004", "3520990017614810"]
)
def test_a_serial_number_that_may_have_been_formatted_is_kept_with_a_note(owner, certified, serial):
    lines = ["FCC ID|Serial|Lat|Long|Height", f"2TEST-FIXED|{serial}|{AT}|9"]
    (row,) = read(*lines, by=owner, kind="fixed_device")
    assert row.record["serial_number"] == serial
    assert "has not formatted it" in row.notes[0]["detail"]


def test_several_serial_numbers_are_several_devices_and_a_range_is_refused(owner, certified):
    cells = ["7301,7302", "B71 / B72", "9,471", "C100 thru C104"]
    lines = ["FCC ID|Serial|Lat|Long|Height", *(f"2TEST-FIXED|{each}|{AT}|9" for each in cells)]
    *devices, last = read(*lines, by=owner, kind="fixed_device")
    serials = [each.record["serial_number"] for each in devices]
    assert serials == ["7301", "7302", "B71", "B72", "9471"]
    assert "is a range" in last.errors[0]["detail"]


def test_each_station_in_a_row_is_a_registration(owner, second_station):
    cells = [
        "WAAA WBBB",
        "waaa-tv/wbbb",
        "WAAA-WBBB",
        "WAAA DT 26 (PBS)\nWBBB 7.1",
        "26 WAAA & 30 WBBB",
    ]
    for lines in (
        *(["Stations|Lat|Long", f"{each}|{AT}"] for each in cells),
        ["Stations|Channels|Lat|Long", f"WAAA and WBBB|26, 30|{AT}"],
        ["Station 1|Station 2|Lat|Long", f"WAAA|WBBB|{AT}"],
        ["Primary Station|Secondary Station|Lat|Long", f"WAAA|WBBB|{AT}"],
        ["Station|Station|Lat|Long", f"WAAA|WBBB|{AT}"],
    ):
        found = [each.as_json() for each in read(*lines, by=owner)]
        assert [each["row"] for each in found] == [2, 2], lines
        assert [each["outcome"] for each in found] == ["accepted"] * 2
        assert [each["record"]["channel"] for each in found] == [26, 30]


def test_one_bad_station_leaves_the_others_and_its_row_is_downloaded_once(owner):
    sent = upload(
        typed("Call|Lat|Long", f"WAAA WZZY WZZZ WAAA-TV|{AT}"), by=owner, saving=True, **GIVEN
    )
    assert (sent.total, sent.done) == (1, 1)
    assert sent.counts == {"accepted": 1, "unchanged": 1, "refused": 2}
    _, line = "".join(refused_rows(sent)).splitlines()
    assert "WZZY is" in line
    assert "WZZZ is" in line


def test_the_api_does_not_take_a_second_station_for_a_suffix(owner, second_station):
    with refused(InvalidError, "several call signs"):
        register(headend(received_call_sign="WAAA WBBB"), by=owner)


def test_a_second_phone_number_is_kept(owner):
    (row,) = read("Phone|Call|Lat|Long", f"785-555-0100 / x 785-555-0101|WAAA|{AT}", by=owner)
    assert "0101" in row.record["contact"]["phone"]


def test_ditto_marks_repeat_the_cell_above(owner, second_station):
    first, second = read("Company|Call|Lat|Long", f"Elk TV|WAAA|{AT}", 'same|WBBB|"|"', by=owner)
    assert second.record["owner"] == "Elk TV"
    assert second.record["location"] == first.record["location"]


def test_the_refused_rows_keep_their_conventions_when_they_are_sent_again(owner):
    lines = ["In NAD 27", "Call|Lat|||Long (W)", "WZZZ|39|30|45|98|30|9"]
    sent = upload(typed(*lines), by=owner, **GIVEN)
    fixed = "".join(refused_rows(sent)).replace('"WZZZ"', '"WAAA"')
    (again,) = results(fixed.encode(), by=owner, **GIVEN)
    (first,) = sent.results.all()
    assert again.outcome == "accepted"
    assert (
        (again.latitude, again.longitude)
        == (first.latitude, first.longitude)
        != (39.5125, -98.5025)
    )


SECOND = "39.4875|-98.5025"


@pytest.mark.parametrize(
    "lines",
    [
        ["Headend|Address|City|State|Lat|Long|Call", f"Elk Hill|9 Mast Rd|Alton|KS|{AT}|WAAA"],
        ["HE Name|Call|Lat|Long|Address", f"Elk Hill|WAAA|{AT}|9 Mast Rd"],
        [
            "Site|Lat|Long|Call|Address",
            f"Elk Hill|{AT}|WAAA|County Road 5",
            f"Ridge|{SECOND}|WAAA|County Road 9",
        ],
        [
            "Site|Lat|Long|Call|Address",
            f"Elk Hill|{AT}|WAAA|9 Mast Rd",
            "Elk Hill|39.5126|-98.5026|WAAA|9 Mast Rd",
        ],
        ["Name|Street|Lat|Long|Call", f"Elk Hill|9 Mast Rd|{AT}|WAAA"],
        ["Site|Site Address|City|Lat|Long|Call", f"Elk Hill|9 Mast Rd|Alton|{AT}|WAAA"],
        [
            "Contact|Phone|Street|Lat|Long|Call|Hub",
            f"Chief engineer|785-555-0100|9 Mast Rd|{AT}|WAAA|Elk Hill",
            f"Chief engineer|785-555-0100|2 Dish Ln|{SECOND}|WAAA|Ridge",
        ],
        [
            "Mailing Address|Site Name|City|State|Lat|Long|Call",
            f"{GIVEN['address']}|Elk Hill|Alton|KS|{AT}|WAAA",
        ],
    ],
)
def test_a_headends_street_and_name_never_become_the_public_contact(owner, lines):
    record = read(*lines, by=owner)[0].record
    assert record["site_name"] == "Elk Hill"
    assert record["contact"]["name"] == GIVEN["contact_name"]
    assert record["contact"]["address"] == GIVEN["address"]


def test_a_street_is_the_contacts_if_it_is_the_same_at_every_site(owner):
    lines = [
        "Headend|Street|City|Lat|Long|Call",
        *(f"A|7 Office St|Hays|{at}|WAAA" for at in (AT, SECOND)),
    ]
    assert read(*lines, by=owner)[0].record["contact"]["address"] == "7 Office St, Hays"


def test_a_sheet_with_only_the_headends_street_asks_for_an_address(owner):
    with pytest.raises(InvalidError, match=r"no column for address.*site's address"):
        read("Headend|Address|Lat|Long|Call", f"Elk|9 Mast Rd|{AT}|WAAA", by=owner, address="")


def test_an_address_that_may_be_either_is_said_to_be_public(owner):
    lines = ["Lat|Long|Call|Address|Mailing City", f"{AT}|WAAA|7 Office St|Hays"]
    sent = upload(typed(*lines), by=owner, **GIVEN | {"address": ""})
    assert "“Address” is taken as the contact's address, which is public." in sent.notes
    assert sent.results.get().record["contact"]["address"] == "7 Office St, Hays"


@pytest.mark.parametrize("title", ["Heights are above sea level", "Cable lengths in feet"])
def test_a_title_that_leaves_the_heights_in_doubt_stops_the_sheet(owner, title):
    with pytest.raises(InvalidError, match=title):
        read(title, "FCC ID|S/N|Lat|Long|Height", f"{DEVICE}|25", by=owner, kind="fixed_device")
