"""Links, base_station stations and microphone licences are loaded from ULS files."""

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
    [((566,), [30]), ((569,), [30]), ((566, 578), [30, 31]), ((698, 704), []), ((6875, 6900), [])],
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


def test_only_base_stations_on_470_to_512_mhz_outside_the_13_areas_count(load_uls):
    load_uls(
        "l_LMpriv.zip",
        base_station(1, away(79, 315, BOSTON)),
        base_station(2, away(81, 315, BOSTON)),
        base_station(3, mhz=(460.1,)),
        base_station(4, station_class="MO"),
        base_station(5, status="C"),
    )
    assert protected() == [("WBAS2", 20)]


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
    }
    wpjb766 = next(each for each in licensed_facilities() if each.zone.source.name == "WPJB766")
    assert wpjb766.zone.centre == pytest.approx((dms(46, 31, 39.4), -dms(120, 33, 10.2)))
    assert wpjb766.transmitter == pytest.approx((dms(46, 6, 38.4), -dms(120, 15, 6.1)))
    for each in licensed_facilities():
        receiver = each.zone.centre
        transmitter = each.transmitter
        toward = Geod(ellps="GRS80").inv(*receiver[::-1], *transmitter[::-1])[0]
        for km, turn, closed in ((79, 25, True), (81, 0, False), (7, 180, True), (9, 180, False)):
            place = away(km, toward + turn, receiver)
            if in_united_states(place):
                sources = [r.source for r in channel_at(place, each.channels[0]).restrictions]
                assert (each.zone.source in sources) == closed
    # WPXK583, on channel 52, is received here.
    assert channel_at(Position(dms(47, 16, 29.4), -dms(120, 24, 19.3)), 51).reasons == []
