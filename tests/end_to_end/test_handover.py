"""A successor takes over the whole database, as 47 CFR 15.715(j) requires."""

import json
from datetime import UTC, datetime
from zipfile import ZipFile

from django.apps import apps

from benchmarks.administrators import eventually
from portal.handover.tables import tables_of
from tests.support import radio
from tests.support.world import far_headend, fixed_device, headend, square


def rows_of(site):
    """Return the rows of every exported table, in a form that can be compared."""
    names = (each._meta.db_table for each in tables_of(apps).values())
    return {name: sorted(map(repr, site.query(f"SELECT * FROM {name}"))) for name in names}


def test_a_successor_goes_on_at_a_new_address_and_its_peer_follows(
    administrator, small_files, eas_file, tmp_path
):
    old = administrator("ALFA").set_up(*small_files, eas_file)
    peer = administrator("BRAV").set_up()
    old.federate_with(peer)
    old.add_account(role="commission")
    export = tmp_path / "handover.zip"
    with old.serving():
        for sent in (fixed_device(), far_headend(str(datetime.now(UTC).date()))):
            record = old.http.post("/api/v1/registrations/", json=sent).raise_for_status().json()
        closure = {"kind": "close_channels", "channels": [30], "area": square(), "reference": "1"}
        for route, body in (
            (f"registrations/{record['id']}/comments", {"text": "Ünïcode\nin two lines"}),
            ("claims", {"station": "1-1", "kind": "correction", "reason": "Power."}),
            ("directives", closure),
        ):
            old.http.post(f"/api/v1/{route}/", json=body).raise_for_status()
        peer.tvws("sync")
        old.tvws("export", export)
        asked = radio.request("getSpectrum", "FIXED")
        assert radio.powers(old.http.post("/paws", json=asked).json())
    assert "2 registrations" in old.tvws("export", export, "--with-key")
    assert export.stat().st_mode & 0o077 == 0
    addresses = json.loads(ZipFile(export).read("manifest.json"))["addresses"]
    assert addresses["ips"] == ["127.0.0.1"]
    assert f"{old.url}/paws" in addresses["urls"]

    new = administrator("NEXT")
    new.tvws("restore", export, "--url", new.url)
    before = rows_of(old)
    after = rows_of(new)
    # The journal's state differs because it records the day of the restore.
    assert [name for name in before if before[name] != after[name]] == ["journal_state"]
    assert rows_of(new)["usage_count"], "the last counts are saved as the server stops"
    new.http.headers.update(old.http.headers)
    with new.serving(), peer.serving():
        assert radio.powers(new.http.post("/paws", json=asked).json())
        record = new.http.post("/api/v1/registrations/", json=headend()).json()
        eventually(
            lambda: peer.responds(f"/api/v1/registrations/{record['id']}/"), "the new record"
        )
        assert peer.api("status")["peers"][0]["url"] == new.url
    assert peer.call("verify").count("sound") == 2


def test_a_restore_without_the_key_makes_one_and_a_bad_file_leaves_the_home_empty(
    administrator, tmp_path
):
    old = administrator("ALFA").set_up()
    new = administrator("NEXT")
    export = tmp_path / "all.zip"
    old.call("export", export)
    assert "is not empty" in old.run("restore", export).stderr
    assert "not an earlier export" in old.run("export", old.home / "administrator.json").stderr
    (tmp_path / "cut.zip").write_bytes(export.read_bytes()[:-100])
    with ZipFile(export) as whole, ZipFile(tmp_path / "edited.zip", "w") as edited:
        for name in whole.namelist():
            edited.writestr(name, b"" if "journal.state" in name else whole.read(name))
    for name, words in (
        ("cut.zip", "is damaged"),
        ("edited.zip", "1 rows"),
        ("none.zip", "No such file"),
    ):
        assert words in new.run("restore", tmp_path / name).stderr
        assert list(new.home.iterdir()) == []
    said = new.tvws("restore", export)
    assert "new key" in said
    assert "no second-factor seeds" in said
    cards = [json.loads(each.call("peer", "card")) for each in (old, new)]
    assert [name for name in cards[0] if cards[0][name] != cards[1][name]] == ["public_key"]


def test_a_restore_never_touches_a_database_that_is_in_use(administrator, needs_services, tmp_path):
    old = administrator("ALFA", on_services=True).set_up()
    export = tmp_path / "all.zip"
    old.call("export", export)
    new = administrator("NEXT", on_services=False, DATABASE_URL=old.environment["DATABASE_URL"])
    assert "DATABASE_URL names is not empty" in new.run("restore", export).stderr
    assert "sound" in old.call("verify")
