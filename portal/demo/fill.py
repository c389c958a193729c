"""Fills one of the demo's homes, through the same services as real data. It is safe to repeat."""

from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.test import override_settings
from django.utils import timezone

from federation.peers.services import add_peer
from portal.demo import world
from portal.demo.launch import FIRST, PASSWORD, email_of
from portal.home import Home
from portal.server.provisioning import card_of, prepare_database
from registrations.accounts.users import add_user
from registrations.claims.services.filing import file_claim
from registrations.core.errors import RefusalError
from registrations.equipment import services as equipment
from registrations.equipment.models import GRANTED, DeviceType
from registrations.filings.kinds.venues import microphone_capacity_at
from registrations.filings.models import Registration
from registrations.filings.selectors import own_registrations
from registrations.filings.services.owner import register
from registrations.incumbents import services as incumbents
from registrations.incumbents.selectors import current_dataset
from registrations.orders.services import decide, issue_directive
from registrations.organisations.models import Role, User
from registrations.proceedings.selectors import require_pending_about
from registrations.proceedings.services import file_comment
from registrations.runtime.engine import current_engine

_ORGANISATIONS = {
    Role.REGISTRANT: "Fictional Cable and Sound",
    Role.ADMINISTRATOR: "Fictional Database Operations",
    Role.COMMISSION: "Fictional Commission",
}


def fill(home: Home, peer_home: Home) -> None:
    """Give the current home its data, accounts and sample records, and add the other as a peer."""
    identity = home.require_identity()
    if not identity.demo:
        raise RefusalError(f"{home.path} is not a demo, so it gets no made-up data.")
    prepare_database(identity.code)
    _load_reference_data(home)
    users = {
        role: add_user(email_of(role), organisation_name=name, role=role, password=PASSWORD)[0]
        for role, name in _ORGANISATIONS.items()
    }
    if not Registration.objects.filter(administrator=identity.code).exists():
        if identity.code == FIRST.code:
            _add_first_samples(users)
        else:
            _add_second_samples(users)
    add_peer(card_of(peer_home), relays_orders=True)


def _load_reference_data(home: Home) -> None:
    """Load the stations, the terrain, and one certified device of each type."""
    if not current_dataset().station_count:
        with TemporaryDirectory(dir=home.path) as scratch:
            name = "generated stations (fictional)"
            stations = incumbents.StationSet(name, world.generate_stations())
            incumbents.load(stations, [world.write_terrain(Path(scratch))])
    equipment.load(
        equipment.Authorization(
            f"2DEMO-{each.name.replace('_', '')}", each, GRANTED, "", "Fictional"
        )
        for each in DeviceType
    )


def _add_first_samples(users: dict[Role, User]) -> None:
    """Add registrations, a venue that is open for comment, a granted venue and an open claim."""
    filer = users[Role.REGISTRANT]
    objector = "objector@demo.example"
    for fields in _first_registrations():
        register(_contact() | fields, by=filer)

    on_notice = register(_venue("Fictional Arena", 6, 20), by=filer).registration
    objection = {"name": "Fictional Wireless", "text": "Two channels would do.", "objection": True}
    file_comment(require_pending_about(on_notice.id).id, objection, by=objector)

    grant = {"reason": "It fills every safe channel first.", "outcome": "granted"}
    proceeding_id = _register_without_comment_period(_venue("Fictional Opera House", 2, 250), filer)
    decide(proceeding_id, grant, by=users[Role.COMMISSION])

    headend = own_registrations().filter(kind="mvpd_receive_site").earliest("id")
    reason = "This headend is fed by fiber now, and its antennas are gone."
    file_claim({"registration": headend.id, "kind": "takedown", "reason": reason}, by=objector)


def _add_second_samples(users: dict[Role, User]) -> None:
    """Add registrations, a venue that can be decided at either administrator, and a directive."""
    filer = users[Role.REGISTRANT]
    for fields in _second_registrations():
        register(_contact() | fields, by=filer)

    _register_without_comment_period(_venue("Fictional Fairground", 14, 300), filer)

    corners = [world.near_town(20, 100), world.near_town(20, 130), world.near_town(38, 115)]
    area = {"type": "Polygon", "coordinates": [[(lon, lat) for lat, lon in corners]]}
    closure = {"kind": "close_channels", "channels": [50, 51], "area": area}
    issue_directive(closure | {"reference": "Fictional Order 1"}, by=users[Role.COMMISSION])


def _register_without_comment_period(fields: dict[str, Any], filer: User) -> str:
    """Register a venue that can be decided at once, and return the id of its proceeding."""
    with override_settings(TVWS_COMMENT_DAYS=0):
        return require_pending_about(register(fields, by=filer).registration.id).id


def _venue(name: str, km: float, azimuth_deg: float) -> dict[str, Any]:
    position = world.near_town(km, azimuth_deg)
    capacity = microphone_capacity_at(position, current_engine())
    wanted = [28, 29, 33, 34]
    day = capacity.earliest + timedelta(days=5)
    in_use = (*capacity.channels.reserved, *capacity.channels.sheltered, *wanted)
    return _contact() | {
        "kind": "event_venue",
        "venue": name,
        "points": [position._asdict()],
        "channels": wanted,
        "microphones": dict.fromkeys(map(str, in_use), 8),
        "schedule": [{"start": f"{day}T18:00", "end": f"{day}T23:00", "rrule": "FREQ=WEEKLY"}],
        "certified": True,
    }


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


def _first_registrations() -> list[dict[str, Any]]:
    day = timezone.now().date() - timedelta(days=1)
    evenings = {"start": f"{day}T18:00", "end": f"{day}T23:00", "rrule": "FREQ=DAILY"}
    return [
        _receive_site("mvpd_receive_site", 1, 125, 310),
        _receive_site("mvpd_receive_site", 2, 125, 310),
        _microphones("Fictional Playhouse", [24, 28, 29], evenings)
        | {"points": [world.near_town(3, 90)._asdict()]},
        # This serial number is flagged, which gives the administrator something to review.
        {
            "kind": "fixed_device",
            "fcc_id": "2DEMO-FIXED",
            "serial_number": "0000",
            "location": world.near_town(40, 140)._asdict(),
            "height_m": 12,
        },
    ]


def _second_registrations() -> list[dict[str, Any]]:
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
