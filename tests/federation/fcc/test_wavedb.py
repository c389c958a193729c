"""The stations, links and base stations of WaveDB's export load as they are."""

import pytest
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st

from federation.fcc.readers import wavedb_stations
from federation.fcc.readers.base import FileError
from protection.geodesy import Position
from registrations.incumbents.facilities import licensed_facilities
from registrations.incumbents.selectors import current_transmitters
from tests.support.answers import is_free
from tests.support.fcc_files import load, run, write
from tests.support.fcc_server import FccServer
from tests.support.lms_dump import filing, tables_of, write_zip
from tests.support.wavedb_files import BASES, LINKS, STATION, stations

ROUND = ",".join(f"{azimuth}:{1 if azimuth == -10 else 0.5}" for azimuth in range(170, -190, -10))
OTHER = {"facility_id": "2", "callsign": "WBBB", "latitude": "45"}


@pytest.mark.parametrize(
    ("odd", "field", "value"),
    [
        ({"callsign": "XHAA-1", "country_code": "MEX"}, "call_sign", "XHAA"),
        ({"callsign": "null"}, "call_sign", "NEW-1"),
        ({"country_code": "CAN"}, "country", "CA"),
        ({"longitude": "98.5"}, "longitude", -98.5),
        ({"height_agl": "569.4"}, "rcagl_m", None),
        ({"height_agl": "-7.0"}, "rcagl_m", None),
        ({"height_amsl": "0.0"}, "rcamsl_m", None),
        ({"height_amsl": "tall"}, "rcamsl_m", None),
        ({"height_aat": "0.0"}, "haat_m", None),
        ({"erp_kw": "N/A"}, "erp_kw", pytest.approx(339.7, abs=0.1)),
        ({"erp_kw": "339700"}, "erp_kw", pytest.approx(339.7, abs=0.1)),
        ({"channel": "", "centre_frequency_hz": "542000000"}, "channel", 26),
        ({"service_type": "NEW"}, "modulation", "digital"),
        ({"antenna_rotation": "80.0"}, "directional", True),
        ({"antenna_rotation": "-370"}, "rotation_deg", 350),
        ({"antenna_pattern": '"0:1,10:0.1"'}, "pattern", ()),
        ({"antenna_pattern": '"0:1,10"'}, "pattern", ()),
        ({"city": '"GREAT\nBEND"'}, "community", "GREAT BEND, KS"),
        ({"city": "KENAI, ETC."}, "community", "KENAI, ETC., KS"),
        ({"city": '"O"NEILL'}, "community", "ONEILL, KS"),
    ],
)
def test_an_odd_row_is_repaired_and_the_next_is_untouched(odd, field, value):
    first, second = wavedb_stations.read(stations(odd, OTHER)).stations
    assert getattr(first, field) == value
    assert (second.call_sign, second.erp_kw) == ("WBBB", 339.7)


@given(st.sampled_from(list(STATION)), st.text() | st.floats().map(str))
def test_no_value_in_one_row_loses_the_next(column, value):
    found = wavedb_stations.read(stations({column: value}, OTHER)).stations
    assert ("WBBB", 339.7) in [(each.call_sign, each.erp_kw) for each in found]


@pytest.mark.parametrize("pattern", [f'"{ROUND}"', ROUND])
def test_a_pattern_is_put_in_order_whether_or_not_it_is_quoted(pattern):
    (found,) = wavedb_stations.read(stations({"antenna_pattern": pattern})).stations
    assert found.pattern[0] == (0, 0.5)
    assert found.pattern[-1] == (350, 1)


def test_a_row_with_no_place_is_named_and_a_cut_file_is_refused():
    file = wavedb_stations.read(stations({"latitude": ""}, OTHER))
    assert "Skipped 1: latitude is missing (such as WAAA-TV)." in file.remarks
    for cut in (stations({}, OTHER), stations({}, OTHER | {"antenna_pattern": f'"{ROUND}"'})):
        with pytest.raises(FileError, match="cut off"):
            wavedb_stations.read(cut[:-40])
    stray_quote = stations({}, OTHER | {"city": 'O"NEILL'}).rstrip()
    assert len(wavedb_stations.read(stray_quote).stations) == 2


@pytest.mark.parametrize("text", [stations({}).replace(",", ";"), f"Links\n{LINKS}"])
def test_a_file_that_a_spreadsheet_has_rearranged_is_refused_with_that_cause(home, tmp_path, text):
    with pytest.raises(CommandError, match="Load it as it was published"):
        load(write(tmp_path / "saved.csv", text))


def test_every_filing_site_and_sharer_is_kept_with_an_id_that_order_does_not_change(home, tmp_path):
    canadian = {"facility_id": "0", "country_code": "CAN", "latitude": "50"}
    rows = [
        {},
        {"file_number": "2", "erp_kw": "45"},
        {"facility_id": "3", "callsign": "WGST"},
        OTHER | {"service_type": "DTS"},
        OTHER | {"service_type": "DTS", "latitude": "44"},
        canadian | {"callsign": "CH5533"},
        canadian | {"callsign": "CH5643"},
    ]
    assert "7 added" in load(write(tmp_path / "a.csv", stations(*rows)))
    assert "None changed" in load(write(tmp_path / "a.csv", stations(*rows[::-1])))
    assert {"2-1", "2-2", "0-1-ch5533"} < set(current_transmitters().values_list("key", flat=True))


@pytest.mark.parametrize(
    ("row", "place", "channel"),
    [
        ("40.76,-73.98,21,WNYC1", Position(40.76, -73.98), 21),
        ("28.98,-90.84,22,wih962", Position(29.2, -90.8), 22),
    ],
)
def test_a_listed_base_station_is_protected_on_any_channel_and_anywhere(
    loaded, tmp_path, row, place, channel
):
    printed = load(write(tmp_path / "bases.csv", f"{BASES}{row}\n1,1,99,WBAD\n"))
    assert "Skipped 1: it has no TV channel (such as WBAD)" in printed
    assert not is_free(place, channel)


def test_each_file_replaces_only_its_own_sites(loaded, tmp_path):
    load(write(tmp_path / "links.csv", LINKS), write(tmp_path / "bases.csv", BASES))
    assert not is_free(Position(37.2, -97.7), 30)
    assert is_free(Position(37.2, -98.7), 30)
    load(write(tmp_path / "links.csv", LINKS.replace(",30,", ",31,")))
    assert sorted(each.channels for each in licensed_facilities()) == [(22,), (31,)]


def test_refresh_fetches_the_folder_and_lms_comes_first_for_stations(home, settings, tmp_path):
    with FccServer() as server:
        settings.TVWS_SOURCES = settings.TVWS_SOURCES | {"wavedb": f"{server.url}/export/"}
        server.files = {
            "/export/fcc_tv_station.csv": stations({}).encode(),
            "/export/permanent_bas_link.csv": LINKS.encode(),
            "/export/mobile_radio_base_station.csv": BASES.encode(),
            "/lms": write_zip(tmp_path / "lms.zip", tables_of(filing("a"))).read_bytes(),
        }
        assert run("refresh").count("1 added") == 3
        assert run("refresh", "wavedb").count("same file as last time") == 3
        settings.TVWS_SOURCES |= {"lms": f"{server.url}/lms"}
        run("refresh")
        assert current_transmitters().get().call_sign == "W1"
        server.files["/export/permanent_bas_link.csv"] = BASES.encode()
        with pytest.raises(CommandError, match="Check TVWS_WAVEDB_URL"):
            run("refresh", "wavedb")


def test_the_real_sample_loads_whole(home, data):
    printed = load(data / "wavedb")
    assert "Skipped" not in printed
    rows = (data / "wavedb/fcc_tv_station.csv").read_text().splitlines()[1:]
    assert current_transmitters().count() == len(rows)
    assert current_transmitters().filter(call_sign="KAAH-TV").count() == 2
    assert not is_free(Position(46.236, -119.322), 51)
