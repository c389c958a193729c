import json
import shutil
from datetime import datetime
from pathlib import Path
from zipfile import ZipFile

import pytest

from benchmarks.administrators import Administrator
from federation.peers.pull import pull
from federation.peers.services import add_peer
from registrations.replication import TYPES
from tests.support.answers import alarms, faults, is_free
from tests.support.fcc_files import load
from tests.support.observers import is_free as is_free_at
from tests.support.recording import Playback, payload_of
from tests.support.world import HEADEND


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("*/held.json")), ids=lambda p: p.parent.name
)
def kept(request):
    return request.param.parent, json.loads(request.param.read_text())


@pytest.mark.parametrize("form", ["home", "export"])
def test_a_released_home_or_export_opens_whole(kept, form, tmp_path, settings, stack):
    (folder, held), site = kept, Administrator("ALFA", tmp_path)
    if form == "home":
        shutil.unpack_archive(folder / "home.zip", site.home)
    else:
        if settings.TVWS_TEST_SERVICES:
            stack.enter_context(site.on_services())
        site.tvws("restore", folder / "export.zip")
    # Without its jobs, which would call its peers and let its records lapse.
    with site.serving("--only=web", "--port", site.port):
        site.http.headers["Authorization"] = f"Bearer {held['api_key']}"
        assert len(site.api("registrations")["results"]) == len(held["records"]["registration"])
        assert all(site.responds(f"/registry/{each}/") for each in held["records"]["registration"])
        assert not is_free_at(site, HEADEND, 26)
    for name, records in held["records"].items():
        rows = site.query(f"SELECT id, CAST(record AS text) FROM {TYPES[name]._meta.db_table}")
        assert {id: json.loads(text) for id, text in rows} == records
    assert site.tvws("verify").count("sound") >= 2
    assert json.loads(site.tvws("peer", "card")) == held["card"]


def test_a_released_snapshot_and_delta_are_taken_in_whole(kept, db, become, clock, small_files):
    folder, held = kept
    become("DELT")
    load(*small_files)
    with ZipFile(folder / "log.zip") as archive, Playback() as server:
        server.log = {route: archive.read(route) for route in archive.namelist()}
        head = payload_of(server.log["head"])
        assert 0 < head["snapshot"]["serial"] < head["serial"]
        clock.move_to(datetime.fromisoformat(head["issued"]))
        pull(add_peer(held["card"] | {"url": server.url}, relays_orders=True))
    for name, records in held["records"].items():
        copies = TYPES[name].objects.filter(administrator="ALFA").values_list("id", "record")
        assert dict(copies) == {k: v for k, v in records.items() if v["administrator"] == "ALFA"}
    assert (faults(), alarms(), is_free(HEADEND, 26)) == ([], [], False)
