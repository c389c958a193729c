"""Keeps this release's formats for all later ones: ``pytest tests/kept/making.py``.

It writes the folder of a new version, and never touches one that exists.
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
    """With every type of record, and every kind of registration."""
    sent = (
        world.headend(),
        world.headend(kind="translator_receive_site", call_sign="K30AA"),
        *(world.microphones(), world.temporary_link(), world.venue(), world.far_headend()),
        world.fixed_device(serial_number="B-92"),
    )
    site, translator, show, _, venue, *_ = (register(e, by=alfa.owner).registration for e in sent)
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
    (folder := Path(__file__).parent / __version__).mkdir()
    alfa, bravo, _ = federation
    with bravo:
        load(eas_file)
        register(world.fixed_device(), by=bravo.owner)
    federation.sync()
    with alfa:
        load(eas_file)
        fill(alfa, key := issue_key(alfa.owner, "kept"))
        record_log(asker=bravo.home)
    # Past the life of a delta, so that a reader must start from the snapshot.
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
    # Queued jobs are no format, and carry the name of the host.
    shutil.rmtree(alfa.home.broker)
    shutil.make_archive(folder / "home", "zip", alfa.home.path)
    held = {"card": card_of(alfa.home), "api_key": key, "records": records}
    (folder / "held.json").write_text(json.dumps(held, sort_keys=True) + "\n")
