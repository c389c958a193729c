"""`tvws load` recognises each kind of file, and applies all of its files or none."""

import gzip
import re
import zipfile

import numpy as np
import pytest
from django.core.management import CommandError

from protection.geodesy import Position
from registrations.incumbents import services
from registrations.incumbents.models import Dataset, Event
from registrations.incumbents.selectors import current_transmitters
from registrations.journal.models import State
from registrations.runtime.engine import current_engine
from tests.support.answers import is_free
from tests.support.fcc_files import load, write, write_stations
from tests.support.lms_dump import filing, tables_of, write_zip
from tests.support.world import CONTOUR_KM, CSV_HEADER, GROUND_M, STATION_CSV, TOWER, write_geotiff


def hgt(height_m):
    """Return a flat SRTM tile whose northern quarter is void."""
    heights = np.full((1201, 1201), height_m, ">i2")
    heights[:300] = -32768
    return heights.tobytes()


def elevation(position=TOWER):
    return current_engine().terrain.elevation_m(position)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("together", [True, False])
def test_stations_and_terrain_load_in_any_order(home, small_files, order, together):
    files = small_files[::order]
    if together:
        load(*files)
    else:
        for file in files:
            load(file)
    transmitter = current_transmitters().get()
    assert transmitter.distances_km == pytest.approx(np.full(360, CONTOUR_KM), abs=0.01)
    assert transmitter.assumptions == []


def test_a_load_shows_progress_and_says_what_it_skipped_and_why(home, tmp_path):
    dump = tables_of(filing("a"), filing("b", "2", facility__facility_status="FVOID"))
    printed = load(write_zip(tmp_path / "dump.zip", dump))
    assert "Contours: 1 of 1" in printed
    assert "Loaded dump.zip: 1 added.\n  LMS, with 1 transmitters: 1 US." in printed
    assert "Skipped 1: its facility is void or cancelled (such as W2)." in printed
    assert "No terrain is loaded" in printed


def test_an_unpacked_dump_loads_as_a_folder_or_as_its_files(home, tmp_path):
    folder = tmp_path / "dump"
    folder.mkdir()
    files = [write(folder / name, text) for name, text in tables_of(filing("a")).items()]
    assert "1 added" in load(folder)
    assert "None changed" in load(*files)


def test_a_station_file_replaces_the_set_and_keeps_ids_and_history(loaded, tmp_path):
    load(write(tmp_path / "new.csv", STATION_CSV.replace(",26,", ",30,")))
    assert is_free(TOWER, 26)
    assert not is_free(TOWER, 30)
    assert current_transmitters().get().key == "1-1"
    events = Event.objects.order_by("pk").values_list("action", "changes")
    assert list(events) == [("added", {}), ("changed", {"channel": [26, 30]})]


def test_a_finer_tile_wins_whenever_it_is_loaded_and_its_voids_fall_back(
    home, small_files, tmp_path
):
    with zipfile.ZipFile(tmp_path / "N38W099.hgt.zip", "w") as archive:
        archive.writestr("tiles/n38w099.hgt", hgt(100))
    load(tmp_path / "N38W099.hgt.zip")
    load(*small_files)
    assert elevation() == 100
    assert elevation(Position(38.9, -98.5)) == GROUND_M
    assert current_transmitters().get().distances_km[0] > CONTOUR_KM + 10
    load(write(tmp_path / "N38W099.hgt", hgt(200)))
    assert elevation() == 200


def test_a_projected_geotiff_with_voids_is_placed_on_the_earth(home, tmp_path):
    heights = np.full((100, 100), 412.4, np.float32)
    heights[:20] = -9999
    utm = {"crs": "EPSG:26914", "west": 500_000, "north": 4_310_000, "step": 1000, "nodata": -9999}
    load(write_geotiff(tmp_path / "utm.tif", heights, **utm))
    assert elevation() == 412
    assert elevation(Position(38.9, -98.5)) is None


def half_of(path):
    return path.read_bytes()[: path.stat().st_size // 2]


# Each has a function that makes the file's content, given a folder, and the expected cause.
BAD_FILES = {
    "empty.csv": (lambda _: b"", "It is empty"),
    "header.csv": (lambda _: CSV_HEADER, "no stations"),
    "cut.csv": (lambda _: STATION_CSV[:-20], "cut off"),
    "page.html": (lambda _: "<html>403 Forbidden</html>", "a web page"),
    "noise.bin": (lambda _: bytes(range(256)) * 9, "not a kind of file"),
    "cut.zip": (lambda folder: half_of(write_zip(folder / "x", tables_of(filing("a")))), "cut off"),
    "other.zip": (
        lambda folder: write_zip(folder / "x", {"a.txt": "a"}).read_bytes(),
        "neither LMS",
    ),
    "cut.tif": (lambda folder: half_of(write_geotiff(folder / "x")), "cut off"),
    "feet.tif": (
        lambda folder: write_geotiff(folder / "x", np.full((9, 9), 14_000, "i2")).read_bytes(),
        "in meters",
    ),
    "N38W099.hgt": (lambda _: hgt(1)[:-2], "cut off"),
    "tile.hgt": (lambda _: hgt(1), "like N44W072"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_one_bad_file_refuses_the_whole_load_and_the_old_data_serves(loaded, tmp_path, name):
    content, cause = BAD_FILES[name]
    good = write(tmp_path / "N39W099.hgt", hgt(100))
    with pytest.raises(CommandError, match=f"{name}: .*{cause}"):
        load(good, write(tmp_path / name, content(tmp_path)))
    assert not is_free(TOWER, 26)
    assert elevation(Position(39.2, -98.5)) == GROUND_M


def test_a_missing_file_or_a_second_station_file_is_named(loaded, small_files, tmp_path):
    with pytest.raises(CommandError, match="nowhere: No such file"):
        load(tmp_path / "nowhere")
    with pytest.raises(CommandError, match="load only one"):
        load(small_files[0], write_stations(tmp_path / "second.csv", 1))


def test_a_load_that_dies_midway_leaves_nothing_behind(loaded, home, tmp_path, monkeypatch):
    monkeypatch.setattr(services, "contour_of", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        load(write(tmp_path / "N38W099.hgt", hgt(100)))
    assert Dataset.objects.count() == 1
    assert len(list(home.path.glob("terrain/*"))) == 1
    assert not is_free(TOWER, 26)


def test_losing_over_5_percent_or_a_country_needs_force(home, tmp_path):
    path = tmp_path / "stations.csv"
    load(write_stations(path, 100, "CA"))
    with pytest.raises(CommandError, match="drop 6 of the 100 stations"):
        load(write_stations(path, 94, "CA"))
    with pytest.raises(CommandError, match="stations of CA"):
        load(write(path, re.sub(r"W1,.*", "", write_stations(path, 100).read_text())))
    assert "5 removed" in load(write_stations(path, 95, "CA"))
    assert "94 removed" in load(write_stations(path, 1, "CA"), "--force")


def test_a_gzipped_tile_loads(home, tmp_path):
    load(write(tmp_path / "N38W099.hgt.gz", gzip.compress(hgt(100))))
    assert elevation() == 100


def test_loading_the_same_data_again_rebuilds_nothing(loaded, small_files):
    generation = State.objects.get().generation
    dataset = Dataset.objects.get()
    assert load(*small_files).count("None changed") == 2
    assert State.objects.get().generation == generation
    assert Dataset.objects.get() == dataset


def test_the_zips_of_single_tables_load_together(home, tmp_path):
    folder = tmp_path / "tables"
    folder.mkdir()
    zips = [
        write_zip(folder / name.replace(".dat", ".zip"), {name: text})
        for name, text in tables_of(filing("a")).items()
    ]
    assert "1 added" in load(folder)
    assert "None changed" in load(*zips)
    with pytest.raises(CommandError, match=r"lacks app_antenna\.dat"):
        load(*(each for each in zips if each.stem != "app_antenna"))


def test_spikes_become_voids_and_are_counted(home, tmp_path):
    heights = np.full((1201, 1201), 300, ">i2")
    heights[600, 600] = 32767
    heights[300, 300] = 4000
    printed = load(write(tmp_path / "N38W099.hgt", heights.tobytes()))
    assert "2 spikes of impossible height became voids" in printed
    assert elevation() is None
    assert elevation(Position(38.75, -98.75)) is None
    assert elevation(Position(38.2, -98.2)) == 300


@pytest.mark.parametrize(
    ("place", "filed_m", "surface_m"),
    [
        pytest.param(Position(41.05, -71.4), -35, 0, id="the sea off Block Island"),
        pytest.param(Position(29.3, -94.3), -3, 0, id="the Gulf"),
        pytest.param(Position(36.25, -116.82), -85, -85, id="Death Valley"),
        pytest.param(Position(32.98, -115.53), -34, -34, id="the Imperial Valley"),
        pytest.param(Position(47.6, -87), -120, 183, id="Lake Superior"),
        pytest.param(Position(43.6, -77.9), -90, 74, id="Lake Ontario"),
        pytest.param(Position(43.1, -77.6), 60, 60, id="land beside Lake Ontario"),
    ],
)
def test_a_bed_is_raised_to_its_water_and_low_land_keeps_its_height(
    home, tmp_path, place, filed_m, surface_m
):
    corner = {"west": place.longitude - 0.5, "north": place.latitude + 0.5, "step": 0.01}
    load(write_geotiff(tmp_path / "low.tif", np.full((100, 100), filed_m, "i2"), **corner))
    assert elevation(place) == surface_m
