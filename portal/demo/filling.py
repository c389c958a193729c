"""Fills one of the demo's homes, through the same services as real data. Safe to repeat."""

from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from django.utils import timezone

from portal.demo import world
from portal.demo.launching import FIRST, PASSWORD, email_of
from registrations.equipment import services as equipment
from registrations.equipment.models import GRANTED, DeviceType
from registrations.filings.models import Registration
from registrations.filings.services import register
from registrations.incumbents import services as incumbents
from registrations.incumbents.selectors import current_dataset
from registrations.organisations.models import Role
from registrations.organisations.services import add_user

_ORGANISATIONS = {
    Role.REGISTRANT: "Fictional Cable and Sound",
    Role.ADMINISTRATOR: "Fictional Database Operations",
    Role.COMMISSION: "Fictional Commission",
}


def fill() -> None:
    if not current_dataset().station_count:
        with TemporaryDirectory(dir=settings.TVWS_HOME) as scratch:
            stations = incumbents.StationSet("generated stations (fictional)", world.stations())
            incumbents.load(stations, [world.terrain(Path(scratch))])
    equipment.load(
        equipment.Authorization(
            f"2DEMO-{each.name.replace('_', '')}", each, GRANTED, "", "Fictional"
        )
        for each in DeviceType
    )
    users = {
        role: add_user(email_of(role), organisation_name=name, role=role, password=PASSWORD)[0]
        for role, name in _ORGANISATIONS.items()
    }
    if not Registration.objects.filter(administrator=settings.TVWS_CODE).exists():
        for fields in _at_first() if FIRST.code == settings.TVWS_CODE else _at_second():
            register(_contact() | fields, by=users[Role.REGISTRANT])


def _contact() -> dict[str, Any]:
    return {
        "owner": _ORGANISATIONS[Role.REGISTRANT],
        "contact": {
            "name": "Chief engineer",
            "address": "1 Example Street, Fictional Town, KS",
            "phone": "(316) 555-0100",
            "email": email_of(Role.REGISTRANT),
        },
    }


def _at_first() -> list[dict[str, Any]]:
    day = timezone.now().date() - timedelta(days=1)
    evenings = {"start": f"{day}T18:00", "end": f"{day}T23:00", "rrule": "FREQ=DAILY"}
    return [
        _receive_site("mvpd_receive_site", 1, 125, 310),
        _receive_site("mvpd_receive_site", 2, 125, 310),
        _microphones("Fictional Playhouse", [24, 28, 29], evenings)
        | {"points": [world.near_town(3, 90)._asdict()]},
        # Its serial number gives the administrator something to review.
        {
            "kind": "fixed_device",
            "fcc_id": "2DEMO-FIXED",
            "serial_number": "0000",
            "location": world.near_town(40, 140)._asdict(),
            "height_m": 12,
        },
    ]


def _at_second() -> list[dict[str, Any]]:
    day = timezone.now().date() + timedelta(days=1)
    weekly = {"start": f"{day}T11:00", "end": f"{day}T17:00", "rrule": "FREQ=WEEKLY"}
    corners = [(9.0, 200), (9.6, 200), (9.6, 204), (9.0, 204)]
    return [
        _receive_site("translator_receive_site", 4, 130, 200) | {"call_sign": "DEMO0-LD"},
        _microphones("Fictional Stadium", [33, 34, 41], weekly)
        | {"quadrilaterals": [[world.near_town(*corner)._asdict() for corner in corners]]},
    ]


def _receive_site(kind: str, station: int, km: float, azimuth_deg: float) -> dict[str, Any]:
    return {
        "kind": kind,
        "location": world.near_town(km, azimuth_deg)._asdict(),
        "received_call_sign": f"DEMO{station}",
        "channel": world.TOWN_CHANNELS[station - 1],
    }


def _microphones(venue: str, channels: list[int], event: dict[str, str]) -> dict[str, Any]:
    return {
        "kind": "licensed_lpas",
        "call_sign": "DEMO1",
        "venue": venue,
        "channels": channels,
        "schedule": [event],
    }
