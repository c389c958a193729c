"""Add made-up registrations to the home in TVWS_HOME: `python -m benchmarks.populating COUNT`.

They are journalled like real ones, but skip the checks of eligibility. Of every ten, six are
receive sites around real stations, three are microphones, and one is a fixed device
anywhere in the 48 states.
"""

import os
import random
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
django.setup()

from django.conf import settings
from django.utils import timezone

from benchmarks.inputs import CONTACT, random_places
from protection.geodesy import Position, polar, position_at
from protection.jurisdiction import in_united_states, time_zone_at
from protection.zones import StationZone
from registrations.core.timestamps import stamp
from registrations.filings.kinds.receive_sites import ATTESTATION
from registrations.filings.kinds.reception import reception_fields
from registrations.filings.models import Registration
from registrations.incumbents.selectors import current_zones
from registrations.journal import services as journal
from registrations.organisations.models import Organisation

# In each ten, those numbered below this are receive sites, and those above it are microphones.
_DEVICE = 6


def records(first: int) -> Iterator[dict[str, Any]]:
    generator = random.Random(first)
    now = timezone.now()
    number = first
    stations = [each for each in current_zones() if not each.foreign and each.channel < 52]
    masts = random_places(10_000)
    while True:
        station = generator.choice(stations)
        offset = polar(
            station.shape.radius_km + generator.uniform(1, 60), generator.uniform(0, 360)
        )
        site = Position(*(round(each, 5) for each in position_at(offset, centre=station.centre)))
        if in_united_states(site):
            number += 1
            if number % 10 == _DEVICE:
                site = masts[number // 10 % len(masts)]
            created = now - timedelta(days=generator.uniform(2, 360))
            yield {
                "id": f"{created:%y%m%d}{settings.TVWS_CODE}{number:07d}",
                "administrator": settings.TVWS_CODE,
                "status": "active",
                "version": 1,
                **dict.fromkeys(("created", "updated"), stamp(created)),
                "expires": None,
                "flags": [] if number % 50 else [{"code": "zip_mismatch", "detail": "Made up."}],
                "owner": f"Made-up Cable {number % 997}",
                "contact": CONTACT,
                **_fields(number, site, station, created),
            }


def _fields(number: int, site: Position, station: StationZone, created: datetime) -> dict[str, Any]:
    if number % 10 < _DEVICE:
        fields = {
            "kind": "mvpd_receive_site",
            "attestation": ATTESTATION,
            "location": site._asdict(),
        }
        return fields | reception_fields(station)
    if number % 10 == _DEVICE:
        device = {"fcc_id": "2TEST-FIXED", "serial_number": f"B{number}", "height_m": 12.0}
        contact = CONTACT | {"email": "noc@example.org"}
        return {"kind": "fixed_device", "location": site._asdict(), "contact": contact, **device}
    zone = time_zone_at(site)
    start = created.astimezone(zone).replace(microsecond=0)
    event = {"start": start.isoformat(), "end": (start + timedelta(hours=4)).isoformat()}
    return {
        "kind": "licensed_lpas",
        "call_sign": station.source.name,
        "points": [site._asdict()],
        "channels": [21 + number % 15, 40 + number % 11],
        "schedule": [event | {"rrule": "FREQ=WEEKLY"}],
        "time_zone": zone.key,
        "expires": stamp(created + timedelta(days=365)),
    }


def main(count: int) -> None:
    organisation, _ = Organisation.objects.get_or_create(name="Cable", made_by_operator=True)
    wanted = islice(records(Registration.objects.count()), count)
    while batch := list(islice(wanted, 1000)):
        rows = [Registration(organisation=organisation) for _ in batch]
        for row, record in zip(rows, batch, strict=True):
            row.set_record(record)
        with journal.change(by=None, reason="Made up for a benchmark.") as change:
            change.save_new("registered", rows)


main(int(sys.argv[1]))
