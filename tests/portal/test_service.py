"""Gaps on every surface, the checklist of readiness, and the start and end of service."""

import json

import numpy as np
import pytest
from django.core.management import CommandError, call_command
from django.utils.html import escape

from portal.server import readiness
from protection import completeness
from protection.completeness import TvSite
from protection.geodesy import Position
from registrations.filings.models import Registration
from tests.support.answers import alarms, is_free
from tests.support.fcc_files import licence, load, run, write, write_uls
from tests.support.radio import OWNER, code, complete, point, powers, registration, request
from tests.support.wavedb_files import BASES, LINKS, licensees
from tests.support.world import GROUND_M, MAST, STATION_CSV, TOWER, away, write_geotiff


@pytest.fixture
def small_nation(monkeypatch):
    """Make the one station of the tests' world a whole list for the 48 states."""
    monkeypatch.setattr(completeness, "tv_sites", lambda: [TvSite("Hays KS", "US", TOWER, True)])
    monkeypatch.setattr(completeness, "_scarcities", lambda _: [])


@pytest.fixture
def complete_data(small_nation, owner, certified, tmp_path):
    load(write(tmp_path / "links.csv", LINKS), write(tmp_path / "bases.csv", BASES))


def gaps(client, place=MAST, device="mode2"):
    query = {"lat": place.latitude, "lon": place.longitude, "device": device}
    return [each["code"] for each in client.get("/api/v1/channels/", query).json()["gaps"]]


def missing():
    return [each.code for each in readiness.checklist() if not each.ok]


def test_every_surface_names_the_gaps_and_a_database_on_trial_still_answers(ask, client):
    expected = ["stations", "links", "land_mobile"]
    assert gaps(client) == expected
    reply = ask(request("getSpectrum"))
    assert powers(reply)
    assert [each["code"] for each in reply["result"]["spectrumSpecs"][0]["tvwsGaps"]] == expected
    assert "Gap (links): No whole list" in run("channels", *MAST)
    for path in ("/channels/", "/venues/"):
        page = client.get(path, {"lat": MAST.latitude, "lon": MAST.longitude}).text
        assert "This answer has gaps." in page
        assert "On trial." in page


def test_in_service_a_device_gets_no_list_that_has_a_gap(ask, client):
    assert "Warning (links)" in run("service", "start")
    assert client.get("/api/v1/status/").json()["in_service"]
    assert "On trial." not in client.get("/").text
    for method in ("getSpectrum", "getSpectrumBatch"):
        error = ask(complete(method))["error"]
        assert error["code"] == -32000
        assert error["message"].startswith("The answer has gaps: stations, links, land_mobile.")
        assert error["data"]["gaps"][0]["code"] == "stations"
    assert code(ask(request("getSpectrum", "FIXED", owner=OWNER, antenna={"height": 9}))) == -32000
    assert not Registration.objects.exists()
    assert "devices get no list here" in client.get("/channels/?lat=38.5&lon=-98.5").text
    run("service", "stop")
    assert powers(ask(request("getSpectrum")))


def test_service_cannot_start_without_a_comment_period(home, settings, client):
    settings.TVWS_COMMENT_DAYS = 0
    with pytest.raises(CommandError, match="TVWS_COMMENT_DAYS is 0"):
        run("service", "start")
    assert not client.get("/api/v1/status/").json()["in_service"]
    assert "comment_period" in missing()


def test_with_all_its_data_a_device_in_service_gets_its_list(complete_data, ask, tmp_path):
    run("service", "start")
    assert "tvwsGaps" not in ask(request("getSpectrum"))["result"]["spectrumSpecs"][0]
    ask(registration())
    assert "coarse_terrain" in ask(request("getSpectrum", "FIXED"))["error"]["message"]
    corner = {"west": MAST.longitude - 0.25, "north": MAST.latitude + 0.25, "step": 3 / 3600}
    load(write_geotiff(tmp_path / "fine.tif", np.full((600, 600), GROUND_M, "i2"), **corner))
    assert powers(ask(request("getSpectrum", "FIXED")))
    detroit = point(Position(42.33, -83.05))
    batch = complete("getSpectrumBatch", locations=[point(), detroit])
    assert "foreign_stations" in ask(batch)["error"]["message"]


def test_a_contour_without_terrain_is_a_gap_until_the_terrain_is_loaded(home, small_files, client):
    stations, terrain = small_files
    load(stations)
    assert "terrain" in gaps(client, away(100))
    assert "terrain" not in gaps(client, away(200))
    load(terrain)
    assert "terrain" not in gaps(client, away(100))


def test_a_station_without_a_height_is_approximate_but_no_gap(home, tmp_path, client):
    load(write(tmp_path / "stations.csv", STATION_CSV.replace("569.4", "0")))
    assert "terrain" not in gaps(client, TOWER)


def test_only_whole_files_close_the_gaps_of_links_and_land_mobile(loaded, client, tmp_path):
    def load_uls(name, service, mhz, **options):
        rows = licence(1, "WAAB1", service, places=(TOWER, away(5)), mhz=mhz)
        load(write_uls(tmp_path / name, rows, **options), "--force")

    load_uls("l_mw_tue.zip", "TS", (566, 572))
    load_uls("l_micro.zip", "TS", (566, 572), without=["LO.dat"])
    assert "links" in gaps(client)
    load_uls("l_micro.zip", "TS", (566, 572))
    assert "links" not in gaps(client)
    for name in ("l_LMpriv.zip", "l_LMcomm.zip", "l_paging.zip"):
        assert "land_mobile" in gaps(client)
        load_uls(name, "PW", (506.3,))
    assert "land_mobile" not in gaps(client)


@pytest.mark.parametrize(("edition", "has_gap"), [("2010", False), ("2019", True)])
def test_in_service_the_blocks_of_a_licensee_without_an_outline_are_closed(
    settings, request, client, tmp_path, edition, has_gap
):
    settings.TVWS_EDITION = edition
    request.getfixturevalue("complete_data")
    ask = request.getfixturevalue("ask")
    path = write(tmp_path / "users.csv", licensees("617000000-622000000,663000000-668000000"))
    load(path)
    assert gaps(client) == ["licensees_600mhz"] * has_gap
    assert is_free(MAST, 39)
    run("service", "start")
    offered = powers(ask(complete("getSpectrum"))).keys()
    assert offered.isdisjoint({39, 47}) == has_gap
    assert {30, 42, 50} <= offered
    with pytest.raises(CommandError, match="would open the 600 MHz blocks A"):
        load(write(path, licensees()))
    load(path, "--force")
    assert gaps(client) == []


def test_the_command_and_the_desk_show_one_checklist(complete_data, operator, client_of, capsys):
    assert missing() == ["foreign_stations", "coarse_terrain"]
    with pytest.raises(CommandError, match=r"Not ready: foreign_stations, coarse_terrain\."):
        call_command("readiness", "--json")
    items = json.loads(capsys.readouterr().out)
    assert [each["code"] for each in items if not each["ok"]] == missing()
    assert all(each.keys() == {"code", "ok", "detail"} for each in items)
    assert "Run: TVWS_TERRAIN_URL=on tvws refresh --terrain" in items[3]["detail"]
    desk = client_of(operator).get("/operations/").text
    assert all(escape(each.detail) in desk for each in readiness.checklist())
    assert "tvws refresh --terrain" in desk


def test_readiness_succeeds_when_nothing_is_missing(complete_data, tmp_path, monkeypatch):
    monkeypatch.setattr(readiness, "square_degrees", lambda: [TOWER])
    foreign = "".join(
        f"X{country},{n},1,{country},full_power,30,{latitude},-98,0,,,,0,,digital\n"
        for n, (country, latitude) in enumerate((("CA", 52), ("MX", 22)), 2)
    )
    tile = write(tmp_path / "N38W099.hgt", np.full((1201, 1201), GROUND_M, ">i2").tobytes())
    load(write(tmp_path / "all.csv", STATION_CSV + foreign), tile)
    assert "MISSING" not in run("readiness")


def test_a_database_in_service_that_is_not_ready_has_an_alarm(loaded):
    readiness.watch_service()
    assert alarms() == []
    run("service", "start")
    readiness.watch_service()
    (alarm,) = alarms()
    assert "in service, and is not ready" in alarm
    run("service", "stop")
    assert alarms() == []


def test_in_service_a_file_that_would_stop_a_region_is_held(small_nation, home, tmp_path):
    others = "".join(f"W{n},{n},1,US,dts,26,45,-98.5,1,,,,0,,digital\n" for n in range(2, 40))
    load(write(tmp_path / "all.csv", STATION_CSV + others))
    run("service", "start")
    without_hays = STATION_CSV.partition("\n")[0] + "\n" + others
    with pytest.raises(CommandError, match="no station near Hays KS, so devices would get no list"):
        load(write(tmp_path / "all.csv", without_hays))
