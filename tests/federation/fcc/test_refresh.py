"""`tvws refresh` and its timer, against a local stand-in for the FCC's servers."""

import gzip
from datetime import timedelta

import httpx
import numpy as np
import pytest
from django.core.management import CommandError

from federation.fcc import download, feeds
from federation.fcc.models import ULS_WEEKLY_FILES, Feed, Run
from federation.fcc.refresh import refresh_due
from protection.geodesy import Position
from registrations.equipment.models import Equipment
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import current_transmitters
from registrations.runtime.engine import current_engine
from tests.support.answers import alarms
from tests.support.fcc_files import licence, load, run, write, write_stations, write_uls
from tests.support.fcc_server import FccServer
from tests.support.lms_dump import filing, tables_of, write_zip
from tests.support.world import STATION_CSV


@pytest.fixture
def dump(tmp_path):
    def make(count):
        tables = tables_of(*(filing(f"f{n}", str(n)) for n in range(1, count + 1)))
        return write_zip(tmp_path / "dump.zip", tables).read_bytes()

    return make


@pytest.fixture
def fcc(home, settings, monkeypatch, dump, eas_file, tmp_path):
    monkeypatch.setattr(download, "RETRY_SECONDS", (0, 0))
    licences = write_uls(tmp_path / "uls.zip", licence(1, "BLP00001", "LP")).read_bytes()
    with FccServer() as server:
        settings.TVWS_SOURCES = {name: f"{server.url}/{name}" for name in settings.TVWS_SOURCES}
        server.files = {"/lms": dump(3), "/eas": eas_file.read_bytes()}
        server.files |= {f"/uls/{name}.zip": licences for name in ULS_WEEKLY_FILES}
        yield server


def refresh(*arguments):
    return run("refresh", *arguments)


def outcomes():
    return list(Run.objects.order_by("pk").values_list("outcome", flat=True))


def test_every_source_is_off_until_it_is_enabled(home):
    refresh_due()
    with pytest.raises(CommandError, match="Set TVWS_EAS_URL, TVWS_LMS_URL, TVWS_ULS_URL"):
        refresh()
    with pytest.raises(CommandError, match="Set TVWS_TERRAIN_URL"):
        refresh("--terrain", 38, -99, 39, -98)
    assert outcomes() == []


def test_refresh_loads_every_source_with_devices_first(fcc, home):
    assert "Loaded LMS download: 3 added." in refresh()
    assert fcc.requested[0] == "/eas?beginDate=01-01-2008&endDate=01-12-2027"
    assert current_transmitters().count() == 3
    assert Equipment.objects.count() == 3
    assert Licence.objects.count() == 1
    assert list(home.path.glob("loading-*")) == []


@pytest.mark.parametrize(
    ("validators", "downloads"), [(["ETag"], 1), (["Last-Modified"], 1), ([], 2)]
)
def test_an_unchanged_file_is_skipped_and_confirms_the_source(fcc, clock, validators, downloads):
    fcc.validators = validators
    refresh("lms")
    clock.shift(timedelta(days=7))
    assert "same file as last time" in refresh("lms")
    feeds.watch_for_stale_feeds()
    assert fcc.sent == downloads
    assert outcomes() == ["applied", "unchanged"]
    assert not any("LMS" in alarm for alarm in alarms())


def test_after_a_saved_file_is_loaded_the_fccs_is_read_again(fcc, tmp_path):
    refresh("lms")
    load(write_stations(tmp_path / "mine.csv", 3))
    assert "3 changed" in refresh("lms")


# Each fault has the cause that is reported, and the number of attempts.
FAULTS = {
    403: ("answered 403 Forbidden. It may refuse scripts.* It was tried 3 times", 3),
    500: ("answered 500", 3),
    404: ("answered 404", 1),
    "stall": ("silent for 0.3 s", 3),
    "cut": ("cut off", 3),
    "cut, with no length": ("cut off or damaged", 1),
    "page": ("a web page", 1),
}


@pytest.mark.parametrize("source", ["lms", "eas"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_download_is_recorded_and_changes_nothing(fcc, clock, monkeypatch, source, fault):
    cause, tries = FAULTS[fault]
    refresh("eas", "lms")
    confirmed = Feed.objects.get(name=source).confirmed
    fcc.requested = []
    fcc.faults = [fault] * 3
    if fault == "stall":
        monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.3)
    clock.shift(3600)
    with pytest.raises(CommandError, match=f"download was not loaded. .*{cause}"):
        refresh(source, "--force")
    assert len(fcc.requested) == tries
    assert outcomes()[-1] == "failed"
    assert current_transmitters().count() == 3
    assert Equipment.objects.filter(certified=True).count() == 3
    assert Feed.objects.get(name=source).confirmed == confirmed


def test_204_means_no_authorizations_but_is_no_list_of_stations(fcc):
    refresh("eas", "lms")
    fcc.faults = [204, 204]
    with pytest.raises(
        CommandError, match=r"LMS download was not loaded\. The server sent no file"
    ):
        refresh("eas", "lms")
    assert outcomes()[2:] == ["unchanged", "failed"]
    assert current_transmitters().count() == 3
    assert Equipment.objects.count() == 3


def test_a_temporary_fault_is_retried_after_a_growing_pause(fcc, monkeypatch):
    pauses = []
    fcc.faults = [403, "cut"]
    monkeypatch.setattr(download, "RETRY_SECONDS", (2, 8))
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    assert "3 added" in refresh("lms")
    assert pauses == [2, 8]


def test_a_cut_download_resumes_for_as_long_as_it_gains(fcc):
    fcc.faults = ["cut after 100"] * 5
    assert "3 added" in refresh("lms")
    assert fcc.starts == [0, 100, 200, 300, 400, 500]


@pytest.mark.parametrize(("stations", "whole_files"), [(3, 0), (4, 1)])
def test_the_next_run_resumes_unless_the_file_has_changed(fcc, home, dump, stations, whole_files):
    fcc.faults = ["cut after 100", 500, 500]
    with pytest.raises(CommandError, match="answered 500"):
        refresh("lms")
    if whole_files:
        fcc.files["/lms"] = dump(stations)
    assert f"{stations} added" in refresh("lms")
    assert fcc.starts[-1] == 100
    assert fcc.sent == whole_files
    assert list(home.path.glob("downloads/*")) == []


def test_a_closed_port_a_wrong_kind_of_file_and_a_huge_one_are_named(
    fcc, settings, closed_port, monkeypatch
):
    settings.TVWS_SOURCES |= {"eas": f"http://127.0.0.1:{closed_port}", "lms": f"{fcc.url}/eas"}
    with pytest.raises(CommandError, match=r"(?s)could not be reached.*Check TVWS_LMS_URL"):
        refresh("eas", "lms")
    monkeypatch.setattr(download, "MAX_BYTES", 10)
    with pytest.raises(CommandError, match="over 10 bytes"):
        refresh("uls")


def test_plain_http_is_refused_off_loopback_before_anything_is_sent():
    with pytest.raises(download.DownloadError, match="https"):
        download._require_https(httpx.Request("GET", "http://mirror.example/lms.zip"))


def test_a_held_download_stays_held_and_unconfirmed_until_it_is_forced(fcc, dump, clock):
    refresh("lms")
    fcc.files["/lms"] = dump(2)
    clock.shift(timedelta(days=7))
    with pytest.raises(CommandError, match="is held"):
        refresh("lms")
    with pytest.raises(CommandError, match="which is held"):
        refresh("lms")
    feeds.watch_for_stale_feeds()
    assert sum("LMS" in alarm for alarm in alarms()) == 2
    assert "1 removed" in refresh("lms", "--force")
    assert outcomes() == ["applied", "superseded", "failed", "applied"]
    assert not any("LMS" in alarm for alarm in alarms())


def test_the_timer_fetches_devices_and_stations_daily_and_licences_within_a_week(fcc, clock):
    for _ in range(7 * 4):
        refresh_due()
        feeds.watch_for_stale_feeds()
        clock.shift(timedelta(hours=6))
    asked = [sum(route in each for each in fcc.requested) for route in ("eas", "lms", "l_micro")]
    assert asked == [7, 7, 2]
    assert alarms() == []


def test_the_timer_backs_off_from_a_source_that_keeps_failing(fcc, clock):
    del fcc.files["/lms"]
    tried = []
    for quarter in range(16):
        fcc.requested = []
        refresh_due()
        if "/lms" in fcc.requested:
            tried.append(quarter)
        clock.shift(timedelta(minutes=15))
    assert tried == [0, 1, 3, 7, 15]


def test_a_source_unconfirmed_for_7_days_alarms_until_it_is_loaded(loaded, small_files, clock):
    clock.shift(timedelta(days=7, seconds=-1))
    feeds.watch_for_stale_feeds()
    assert alarms() == []
    clock.shift(1)
    feeds.watch_for_stale_feeds()
    (alarm,) = alarms()
    assert "TV stations (LMS): lms has not been confirmed since 2027-01-11" in alarm
    load(small_files[0])
    assert alarms() == []


def test_an_enabled_source_that_never_answers_alarms_too(fcc, clock):
    del fcc.files["/eas"]
    refresh_due()
    clock.shift(timedelta(days=7))
    refresh_due()
    feeds.watch_for_stale_feeds()
    (alarm,) = alarms()
    assert "The last run: The server answered 404" in alarm


TILE = gzip.compress(np.full((1201, 1201), 250, ">i2").tobytes())


def test_terrain_is_fetched_past_a_bad_tile_and_a_repeat_fetches_only_that(fcc):
    fcc.files["/terrain/N38/N38W099.hgt.gz"] = TILE[:-100]
    fcc.files["/terrain/N38/N38W098.hgt.gz"] = TILE
    area = ("--terrain", 38.2, -98.9, 38.8, -97.5)
    with pytest.raises(CommandError, match=r"N38W099\.hgt\.gz was not loaded"):
        refresh(*area)
    assert current_engine().terrain.elevation_m(Position(38.5, -97.5)) == 250
    fcc.files["/terrain/N38/N38W099.hgt.gz"] = TILE
    refresh(*area)
    assert current_engine().terrain.elevation_m(Position(38.5, -98.5)) == 250
    assert fcc.sent == 3
    with pytest.raises(CommandError, match="West longitudes are negative"):
        refresh("--terrain", 38, 98, 39, 99)


def test_a_terrain_server_that_is_down_is_not_asked_for_every_tile(fcc):
    fcc.faults = [500] * 100
    with pytest.raises(CommandError, match="answered 500"):
        refresh("--terrain", 35, -102, 40, -94)
    assert len(set(fcc.requested)) == 5


@pytest.mark.parametrize(
    ("arguments", "tiles"),
    [
        ((), ["N49W111"]),
        (("terrain",), ["N38W099", "N49W111"]),
        (("--terrain", 48.2, -110.8, 48.8, -110.2), ["N48W111", "N49W111"]),
        (("--terrain", 38.2, -98.8, 38.8, -98.2), ["N38W099"]),
    ],
)
def test_the_terrain_that_contours_lack_is_fetched(fcc, settings, tmp_path, arguments, tiles):
    settings.TVWS_SOURCES = {"terrain": f"{fcc.url}/terrain"}
    foreign = [
        f"C{n},{n},1,CA,full_power,30,{latitude},-110.5,100,1200,,,0,,digital\n"
        for n, latitude in ((2, 49.7), (3, 55.5))
    ]
    load(write(tmp_path / "stations.csv", STATION_CSV + "".join(foreign)))
    fcc.files = {f"/terrain/{name[:3]}/{name}.hgt.gz": TILE for name in tiles}
    refresh(*arguments)
    assert sorted(fcc.requested) == sorted(fcc.files)
