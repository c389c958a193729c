"""What a record's page, and a form's preview of it, show besides its fields."""

from typing import Any

import shapely
from django.utils import timezone
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from portal.downloads import geojson
from portal.downloads.spreadsheets import Sheet
from protection.devices import Device, DeviceClass
from protection.engine import Engine
from protection.schedules import Span
from protection.shapes import outline_within
from registrations.core.fields import Record, position_of
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.perimeters import perimeter_of
from registrations.filings.models import Registration
from registrations.filings.selectors import visible_record
from registrations.filings.validation.schedules import timetable_of

_UPCOMING = 6


def illustrated(record: Record, engine: Engine) -> dict[str, Any]:
    """Give it the record as its viewer may see it."""
    kind = KINDS[record["kind"]]
    if kind.confidential:
        # Its zones draw nothing, since a look-up's map is public.
        outlines = [outline_within(perimeter_of(record))] if "perimeter" in record else []
        drawn = {"role": "co_channel", "label": "Its area"}
        return {"features": [geojson.feature(dict(mapping(each)), **drawn) for each in outlines]}
    zones, stations = kind.zones(record, engine), kind.stations(record, engine)
    transmitters = {each.centre: each.source.name for each in stations}
    if not stations and "transmitter" in record:
        transmitters[position_of(record["transmitter"])] = "Transmitter"
    sites = [zone.centre for zone in zones] or kind.positions(record)
    shown: dict[str, Any] = {
        "stations": stations,
        "features": [
            *geojson.footprints([*stations, *zones]),
            *(geojson.marker(at, "transmitter", name) for at, name in transmitters.items()),
            *(geojson.marker(at, "site", "Registered site") for at in sites),
        ],
    }
    if "schedule" in record:
        timetable = timetable_of(record)
        spans = timetable.during(Span(timezone.now(), timetable.expires))
        shown |= {"upcoming": spans[:_UPCOMING], "more": len(spans[_UPCOMING:])}
    if "height_m" in record:
        haat_m = shown["ground_haat_m"] = engine.terrain.ground_haat_m(sites[0])
        device = Device(DeviceClass.FIXED, record["height_m"])
        shown["too_high"] = engine.edition.height_reasons(device, haat_m or 0)
    return shown


def _cells(registration: Registration) -> dict[str, object]:
    record = visible_record(registration.effective_record, private=False)
    summary, contact = registration.definition.summary(record), record["contact"]
    return {
        **{name: record[name] for name in ("id", "kind", "status")},
        "title": summary.title,
        "call_signs": summary.call_signs,
        "channels": summary.channels,
        "latitude": registration.latitude,
        "longitude": registration.longitude,
        "state": registration.state,
        "owner": record["owner"],
        **{f"contact_{name}": contact.get(name) for name in ("name", "address", "phone", "email")},
        **{name: record[name] for name in ("created", "updated", "expires")},
        "flags": [each["code"] for each in record["flags"]],
    }


def _geometry(registration: Registration) -> BaseGeometry:
    places = [each[::-1] for each in registration.definition.positions(registration.record)]
    if not places:
        return shapely.GeometryCollection()
    if "perimeter" in registration.record:
        return shapely.orient_polygons(outline_within(perimeter_of(registration.record)))
    if "quadrilaterals" not in registration.record:
        return shapely.MultiPoint(places) if places[1:] else shapely.Point(places[0])
    drawn = (shapely.Polygon(places[first : first + 4]) for first in range(0, len(places), 4))
    areas = [each if each.is_valid else each.convex_hull for each in drawn]
    return shapely.orient_polygons(shapely.GeometryCollection(areas) if areas[1:] else areas[0])


SHEET = Sheet("registrations", _cells, _geometry)
