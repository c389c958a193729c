"""What a record's page, and a form's preview of it, show besides its fields."""

from typing import Any

from django.utils import timezone
from shapely.geometry import mapping

from portal.downloads import geojson
from protection.devices import Device, DeviceClass
from protection.engine import Engine
from protection.schedules import Span
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS

_UPCOMING = 6


def record_context(record: Record, engine: Engine) -> dict[str, Any]:
    """Give it the record as its viewer may see it."""
    kind = KINDS[record["kind"]]
    if kind.confidential:
        # Its zones draw nothing, since a look-up's map is public.
        outlines = kind.confidential_areas(record)
        drawn = {"role": "co_channel", "label": "Its area"}
        return {"features": [geojson.feature(dict(mapping(each)), **drawn) for each in outlines]}
    zones, stations = kind.zones(record, engine), kind.stations(record, engine)
    transmitters = {each.centre: each.source.name for each in stations}
    transmitter = kind.transmitter(record)
    if transmitter and not stations:
        transmitters[transmitter] = "Transmitter"
    sites = [zone.centre for zone in zones] or kind.positions(record)
    shown: dict[str, Any] = {
        "stations": stations,
        "features": [
            *geojson.footprints([*stations, *zones]),
            *(geojson.marker(at, "transmitter", name) for at, name in transmitters.items()),
            *(geojson.marker(at, "site", "Registered site") for at in sites),
        ],
    }
    if timetable := kind.timetable(record):
        spans = timetable.during(Span(timezone.now(), timetable.expires))
        shown |= {"upcoming": spans[:_UPCOMING], "more": len(spans[_UPCOMING:])}
    height_m = kind.antenna_height_m(record)
    if height_m is not None:
        haat_m = shown["ground_haat_m"] = engine.terrain.ground_haat_m(sites[0])
        device = Device(DeviceClass.FIXED, height_m)
        shown["too_high"] = engine.edition.height_reasons(device, haat_m or 0)
    return shown
