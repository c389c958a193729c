"""Store samples of this release's formats, for later releases to be tested against.

Run ``pytest tests/kept/making.py``. It creates the folder of the current version, and fails if that
folder exists.
"""

import json
import shutil
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from django.test import Client

from federation.peers.publish import publish_snapshot_if_due
from portal import __version__
from portal.handover.export import export
from portal.server.provisioning import card_of
from registrations.accounts.api_keys import issue_key
from registrations.claims.services.filing import file_claim
from registrations.claims.services.handling import resolve
from registrations.filings.services import inactive_devices
from registrations.filings.services.owner import amend, register, withdraw
from registrations.orders.services import issue_directive
from registrations.proceedings.selectors import pending_about
from registrations.proceedings.services import file_comment
from registrations.replication import TYPES
from registrations.usage.services import publish_tallies
from tests.support import radio, world
from tests.support.fcc_files import load
from tests.support.recording import record_log
from tests.support.sheets import sheet, upload


def fill(alfa, key):
    """Create every type of record, and every kind of registration in the 2010 edition."""
    sent = (
        world.headend(),
        world.headend(kind="translator_receive_site", call_sign="K30AA"),
        world.microphones(),
        world.temporary_link(),
        world.venue(),
        world.far_headend(),
        world.fixed_device(serial_number="B-92"),
    )
    registrations = [register(each, by=alfa.owner).registration for each in sent]
    site, translator, show, _, venue, *_ = registrations
    amend(show.id, {"venue": "Café Stage"}, by=alfa.owner)
    withdraw(translator.id, by=alfa.owner)
    upload(sheet(), by=alfa.owner, saving=True)
    file_comment(pending_about(venue.id).id, {"text": "No.", "objection": True}, by=alfa.operator)
    claim = file_claim(
        {"registration": site.id, "kind": "takedown", "reason": "Gone."}, by=alfa.operator
    )
    resolve(claim.id, {"outcome": "rejected", "reason": "It stands."}, by=alfa.operator)
    closure = {"kind": "close_channels", "channels": [40], "area": world.square(), "reference": "1"}
    issue_directive(closure, by=alfa.commission)
    asked = radio.request("getSpectrum", "FIXED")
    Client().post(f"/paws?key={key}", asked, content_type="application/json")
    publish_tallies()
    inactive_devices.publish_sightings()


def test_keep_this_release(federation, eas_file, clock):
    folder = Path(__file__).parent / __version__
    folder.mkdir()
    alfa, bravo, _ = federation
    with bravo:
        load(eas_file)
        register(world.fixed_device(), by=bravo.owner)
    federation.sync()
    with alfa:
        load(eas_file)
        key = issue_key(alfa.owner, "kept")
        fill(alfa, key)
        record_log(asker=bravo.home)
    # After eight days the deltas have expired, so a reader must start from the snapshot.
    clock.shift(8 * 24 * 3600)
    alfa.edition = "2019"
    with alfa:
        publish_snapshot_if_due()
        for sent in (world.hospital(), world.service_area()):
            register(sent, by=alfa.owner)
        log = record_log(asker=bravo.home)
        records = {
            name: dict(each.objects.values_list("id", "record")) for name, each in TYPES.items()
        }
        export(alfa.home, folder / "export.zip", with_key=True)
    assert all(records.values())
    with ZipFile(folder / "log.zip", "w", ZIP_DEFLATED) as archive:
        for route, content in log.items():
            archive.writestr(route, content)
    alfa.connection.close()
    # Queued Celery messages need not stay readable, and they contain this host's name.
    shutil.rmtree(alfa.home.broker)
    shutil.make_archive(folder / "home", "zip", alfa.home.path)
    contents = {"card": card_of(alfa.home), "api_key": key, "records": records}
    (folder / "held.json").write_text(json.dumps(contents, sort_keys=True) + "\n")
