"""Links, base stations and microphone licences are loaded from ULS files."""

import re

import pytest
from django.core.management import CommandError
from pyproj import Geod

from protection.geodesy import Position
from protection.jurisdiction import in_united_states
from registrations.incumbents.facilities import licensed_facilities
from registrations.incumbents.models import Licence
from tests.support.answers import channel_at, is_free
from tests.support.fcc_files import licence, load, uls_tables, write, write_uls
from tests.support.lms_dump import write_zip
from tests.support.world import THEATRE, away

RECEIVER = THEATRE
EAST = away(10, 90, THEATRE)
BOSTON = Position(42.356778, -71.056444)


def link(key=1, mhz=(566, 572), **options):
    return licence(key, f"WLNK{key}", "TS", places=(EAST, RECEIVER), mhz=mhz, **options)


def base_station(key=2, at=RECEIVER, mhz=(506.2875,), service="PW", **options):
    return licence(key, f"WBAS{key}", service, places=[at], mhz=mhz, **options)


def protected():
    return [(each.zone.source.name, *each.channels) for each in licensed_facilities()]


@pytest.fixture
def load_uls(loaded, tmp_path):
    def write_and_load(name, *licences, force=False, **options):
        flags = ["--force"] if force else []
        return load(write_uls(tmp_path / name, *licences, **options), *flags)

    return write_and_load


@pytest.mark.parametrize(
    ("channel", "azimuth", "km"),
    [(30, 90, 80), (30, 119, 80), (30, 121, 8), (31, 90, 20), (31, 270, 2)],
)
def test_a_link_closes_its_keyhole(load_uls, channel, azimuth, km):
    load_uls("l_micro.zip", link())
    assert not is_free(away(km - 0.05, azimuth, RECEIVER), channel)
    assert is_free(away(km + 0.05, azimuth, RECEIVER), channel)


@pytest.mark.parametrize(
    ("mhz", "channels"),
    [((566,), [30]), ((569,), [30]), ((566, 578), [30, 31]), ((698, 704), [52]), ((704, 710), [])],
)
def test_a_link_has_the_tv_channels_that_its_band_overlaps(load_uls, mhz, channels):
    load_uls("l_micro.zip", link(mhz=mhz))
    assert protected() == [("WLNK1", channel) for channel in channels]


def test_a_base_station_closes_its_adjacent_channel_to_51_km(load_uls):
    load_uls("l_LMpriv.zip", base_station())
    assert protected() == [("WBAS2", 20)]
    assert not is_free(away(50.9, 180, RECEIVER), 21)
    assert is_free(away(51.1, 180, RECEIVER), 21)
    (reason,) = channel_at(RECEIVER, 21).reasons
    assert reason.rule == "15.712(d)"
    assert reason.source.name == "WBAS2"


def test_a_link_on_channel_52_protects_51(load_uls):
    load_uls("l_micro.zip", link(mhz=(698, 704)))
    assert not is_free(away(19.9, 90, RECEIVER), 51)
    assert is_free(away(20.1, 90, RECEIVER), 51)


def test_a_base_station_counts_unless_an_area_is_listed_for_its_channel(load_uls):
    on_14 = {"mhz": (470.3,)}
    load_uls(
        "l_LMpriv.zip",
        base_station(1, away(79, 315, BOSTON), **on_14),
        base_station(2, away(81, 315, BOSTON), **on_14),
        base_station(3, BOSTON),
        base_station(4, mhz=(460.1,)),
        base_station(5, station_class="MO"),
        base_station(6, status="C"),
    )
    assert protected() == [("WBAS2", 14), ("WBAS3", 20)]


def with_address(rows, address):
    """Return a licence's rows with free text in column 11 of each location."""
    return [
        (table, re.sub(r"^((?:[^|]*\|){11})", lambda start: start[1] + address, line))
        if table == "LO"
        else (table, line)
        for table, line in rows
    ]


@pytest.mark.parametrize(
    "address", ["Hill Rd\r\r\nRear lot", "Hill Rd\n\nLO", "Hill Rd | Box 9", "N|W|\r\n|Box 9"]
)
def test_line_breaks_and_bars_in_free_text_lose_no_link(load_uls, address):
    printed = load_uls("l_micro.zip", with_address(link(name="Plains\r\nTV"), address))
    (found,) = licensed_facilities()
    assert found.zone.centre == pytest.approx(RECEIVER, abs=1e-4)
    assert found.licensee == "Plains TV"
    assert "Skipped" not in printed


def test_a_moved_base_station_leaves_its_old_site_though_a_control_station_has_none(load_uls):
    def with_control_station(at, number):
        rows = [
            (
                table,
                line.replace("|T|1|", f"|T|{number}|").replace("||1|1|FB2", f"||{number}|1|FB2"),
            )
            for table, line in base_station(at=at)
        ]
        control_frequency = ("FR", "FR|2|||WBAS2||9|1|FX1||509.3|" + "|" * 17 + "\r\n")
        return [*rows, ("LO", "LO|2|||WBAS2||6||9" + "|" * 41 + "\r\n"), control_frequency]

    moved = away(300, 0, RECEIVER)
    load_uls("l_LMpriv.zip", with_control_station(RECEIVER, 1))
    load_uls("l_LMpriv.zip", with_control_station(moved, 2))
    (found,) = licensed_facilities()
    assert found.zone.centre == pytest.approx(moved, abs=1e-4)


def test_a_site_whose_position_becomes_unreadable_stays_where_it_was(load_uls):
    load_uls("l_LMpriv.zip", base_station())
    damaged = [(table, line.replace("|N|", "|?|")) for table, line in base_station()]
    assert "None changed" in load_uls("l_LMpriv.zip", damaged)


def test_a_weekly_file_replaces_only_its_own_services(load_uls):
    load_uls("l_micro.zip", link(1))
    load_uls("l_LMpriv.zip", base_station(2))
    load_uls("l_LMcomm.zip", base_station(3, service="IK"))
    load_uls("l_LMbcast.zip", licence(4, "BLP00004", "LP"))
    assert "1 added, 1 removed" in load_uls("L_MICRO (1).zip", link(5), force=True)
    load_uls("l_LMpriv.zip", base_station(6), force=True)
    assert sorted(Licence.objects.values_list("key", flat=True)) == ["3", "4", "5", "6"]


def test_a_daily_file_is_merged_by_licence(load_uls):
    load_uls("l_micro.zip", *map(link, range(1, 21)))
    printed = load_uls("l_mw_tue.zip", link(1, status="C"), link(21), link(22, mhz=(6875, 6900)))
    assert "1 added, 1 removed" in printed
    assert {name for name, _ in protected()} == {f"WLNK{key}" for key in range(2, 22)}


def test_an_older_file_does_not_undo_a_later_one(load_uls):
    load_uls("l_mw_fri.zip", link(acted="08/21/2026"))
    load_uls("l_mw_tue.zip", link(status="C", acted="08/18/2026"))
    assert protected() == [("WLNK1", 30)]


@pytest.mark.parametrize("table", ["FR.dat", "LO.dat", "PA.dat", "EN.dat"])
@pytest.mark.parametrize("name", ["l_micro.zip", "l_mw_tue.zip"])
def test_a_missing_table_takes_no_link_away(load_uls, name, table):
    load_uls("l_micro.zip", link(name="Niño TV"))
    assert "None changed" in load_uls(name, link(name="Niño TV"), without=[table])
    assert [each.licensee for each in licensed_facilities()] == ["Niño TV"]


def test_a_link_that_cannot_be_placed_is_reported(load_uls):
    printed = load_uls("l_micro.zip", link(), without=["LO.dat"])
    assert "Skipped 1: a site has no position on file (such as WLNK1)" in printed


def test_an_unpacked_file_with_added_columns_loads(loaded, tmp_path):
    folder = tmp_path / "l_micro"
    folder.mkdir()
    for name, text in uls_tables(link()).items():
        write(folder / name, text.replace("\r\n", "|new|\n"))
    load(folder)
    assert protected() == [("WLNK1", 30)]


def test_a_table_that_is_cut_off_or_empty_refuses_the_file(load_uls, tmp_path):
    load_uls("l_micro.zip", link())
    tables = uls_tables(link(), link(2))
    for damage, cause in (
        ({"LO.dat": tables["LO.dat"][:-30]}, "cut off"),
        ({"HD.dat": ""}, "no lic"),
    ):
        with pytest.raises(CommandError, match=cause):
            load(write_zip(tmp_path / "l_micro.zip", tables | damage), "--force")
    assert protected() == [("WLNK1", 30)]


def test_links_are_public_with_their_history(load_uls, client):
    load_uls("l_micro.zip", link(name="<b>Plains</b> TV"))
    (found,) = client.get("/api/v1/facilities/?q=plains").json()["results"]
    assert found["transmitter"] == pytest.approx(EAST._asdict(), abs=1e-4)
    page = client.get(f"/facilities/{found['id']}/").text
    assert "&lt;b&gt;Plains" in page
    assert "by an import of l_micro.zip" in page
    assert found["id"] in client.get("/facilities/?q=wlnk1").text
    load_uls("l_mw_tue.zip", link(status="T"), force=True)
    assert client.get(f"/facilities/{found['id']}/").status_code == 410


def dms(degrees, minutes, seconds):
    return degrees + minutes / 60 + seconds / 3600


def test_the_real_links_close_their_channels_inside_the_keyhole_only(loaded, data):
    load(*data.glob("uls/*.zip"))
    assert set(protected()) == {
        *((name, 27) for name in ("WPJB766", "WPJF407", "WPNI788")),
        *((name, 31) for name in ("WPND336", "WQMZ442")),
        ("WPXK583", 52),
    }
    wpjb766 = next(each for each in licensed_facilities() if each.zone.source.name == "WPJB766")
    assert wpjb766.zone.centre == pytest.approx((dms(46, 31, 39.4), -dms(120, 33, 10.2)))
    assert wpjb766.transmitter == pytest.approx((dms(46, 6, 38.4), -dms(120, 15, 6.1)))
    for each in licensed_facilities():
        receiver = each.zone.centre
        transmitter = each.transmitter
        if each.channels == (52,):
            continue
        toward = Geod(ellps="GRS80").inv(*receiver[::-1], *transmitter[::-1])[0]
        for km, turn, closed in ((79, 25, True), (81, 0, False), (7, 180, True), (9, 180, False)):
            place = away(km, toward + turn, receiver)
            if in_united_states(place):
                sources = [r.source for r in channel_at(place, each.channels[0]).restrictions]
                assert (each.zone.source in sources) == closed
    # WPXK583, on channel 52, is received here.
    assert not is_free(Position(dms(47, 16, 29.4), -dms(120, 24, 19.3)), 51)
