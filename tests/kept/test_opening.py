"""The current code reads everything that each release stored."""

import json
import shutil
from datetime import datetime
from pathlib import Path
from zipfile import ZipFile

import pytest

from federation.peers.pull import pull
from federation.peers.services import add_peer
from portal.home import Home
from registrations.replication import TYPES
from tests.support import observers
from tests.support.answers import alarms, faults, is_free
from tests.support.fcc_files import load
from tests.support.recording import Playback, payload_of
from tests.support.world import HEADEND


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("*/held.json")), ids=lambda p: p.parent.name
)
def release(request):
    """Return one release's folder, and the description of what its files contain."""
    return request.param.parent, json.loads(request.param.read_text())


@pytest.mark.parametrize("form", [pytest.param("home", marks=pytest.mark.sqlite_only), "export"])
def test_a_released_home_or_export_opens_whole(release, form, administrator):
    folder, contents = release
    if form == "home":
        site = administrator("ALFA", on_services=False)
        shutil.unpack_archive(folder / "home.zip", site.home)
    else:
        site = administrator("ALFA")
        site.tvws("restore", folder / "export.zip")
    # The jobs are not started, because they would call its peers and let its records lapse.
    with site.serving("--only=web", "--port", site.port):
        site.http.headers["Authorization"] = f"Bearer {contents['api_key']}"
        assert len(site.api("registrations")["results"]) == len(contents["records"]["registration"])
        assert all(
            site.responds(f"/registry/{each}/") for each in contents["records"]["registration"]
        )
        assert not observers.is_free(site, HEADEND, 26)
    for name, records in contents["records"].items():
        rows = site.query(f"SELECT id, CAST(record AS text) FROM {TYPES[name]._meta.db_table}")
        assert {id: json.loads(text) for id, text in rows} == records
    assert site.call("verify").count("sound") >= 2
    assert json.loads(site.call("peer", "card")) == contents["card"]


@pytest.mark.sqlite_only
def test_a_command_upgrades_a_released_home_by_itself(release, administrator, tmp_path):
    folder, _ = release
    site = administrator("ALFA", on_services=False)
    shutil.unpack_archive(folder / "home.zip", site.home)
    site.tvws("export", tmp_path / "backup.zip")
    assert site.query("SELECT COUNT(session_version) FROM organisations_user") != [(0,)]


@pytest.mark.sqlite_only
def test_a_command_does_not_take_an_empty_database_for_an_old_one(release, administrator, tmp_path):
    folder, _ = release
    site = administrator("ALFA", on_services=False)
    shutil.unpack_archive(folder / "home.zip", site.home)
    Home(site.home).database.unlink()
    assert "The database could not be used" in site.run("export", tmp_path / "backup.zip").stderr
    assert not (tmp_path / "backup.zip").exists()


def test_a_released_snapshot_and_delta_are_applied_whole(release, db, become, clock, small_files):
    folder, contents = release
    become("DELT")
    load(*small_files)
    with ZipFile(folder / "log.zip") as archive, Playback() as server:
        server.log = {route: archive.read(route) for route in archive.namelist()}
        head = payload_of(server.log["head"])
        assert 0 < head["snapshot"]["serial"] < head["serial"]
        clock.move_to(datetime.fromisoformat(head["issued"]))
        pull(add_peer(contents["card"] | {"url": server.url}, relays_orders=True))
    for name, records in contents["records"].items():
        copies = TYPES[name].objects.filter(administrator="ALFA").values_list("id", "record")
        own = {id: record for id, record in records.items() if record["administrator"] == "ALFA"}
        assert dict(copies) == own
    assert faults() == []
    assert alarms() == []
    assert not is_free(HEADEND, 26)
