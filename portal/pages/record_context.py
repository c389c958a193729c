"""The template context that a record's page and a form's preview share."""

from typing import Any

from django.utils import timezone
from shapely.geometry import mapping

from portal.downloads import geojson
from protection.devices import Device, DeviceClass
from protection.engine import Engine
from protection.schedules import Span
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS

_UPCOMING_SHOWN = 6


def record_context(record: Record, engine: Engine) -> dict[str, Any]:
    """Return a record's map features, stations, upcoming times and height check.

    Pass the record as its viewer may see it: whatever it holds is drawn.
    """
    kind = KINDS[record["kind"]]
    if kind.confidential:
        return {"features": _confidential_features(record)}
    zones = kind.zones(record, engine)
    stations = kind.stations(record, engine)
    transmitters = {station.centre: station.source.name for station in stations}
    transmitter = kind.transmitter(record)
    if transmitter and not stations:
        transmitters[transmitter] = "Transmitter"
    sites = [zone.centre for zone in zones] or kind.positions(record)
    context: dict[str, Any] = {
        "stations": stations,
        "features": [
            *geojson.footprints([*stations, *zones]),
            *(geojson.marker(at, "transmitter", name) for at, name in transmitters.items()),
            *(geojson.marker(at, "site", "Registered site") for at in sites),
        ],
    }
    if timetable := kind.timetable(record):
        spans = timetable.during(Span(timezone.now(), timetable.expires))
        context["upcoming"] = spans[:_UPCOMING_SHOWN]
        context["more"] = len(spans[_UPCOMING_SHOWN:])
    height_m = kind.antenna_height_m(record)
    if height_m is not None:
        haat_m = engine.terrain.ground_haat_m(sites[0])
        device = Device(DeviceClass.FIXED, height_m)
        context["ground_haat_m"] = haat_m
        context["too_high"] = engine.edition.height_reasons(device, haat_m or 0)
    return context


def _confidential_features(record: Record) -> list[geojson.Feature]:
    """Draw a confidential area. Its zones have no footprints, because look-up maps are public."""
    return [
        geojson.feature(dict(mapping(area)), role="co_channel", label="Its area")
        for area in KINDS[record["kind"]].confidential_areas(record)
    ]
