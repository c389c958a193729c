"""What a record's page, and a form's preview of it, show besides its fields."""

from typing import Any

from django.utils import timezone

from portal import geojson
from protection.engine import Engine
from protection.schedules import Span
from protection.zones import MicrophoneZone
from registrations.filings.fields import Record
from registrations.filings.kinds import KINDS

_UPCOMING = 6


def illustrated(record: Record, engine: Engine) -> dict[str, Any]:
    kind = KINDS[record["kind"]]
    zones, stations = kind.zones(record, engine), kind.stations(record, engine)
    shown: dict[str, Any] = {
        "stations": stations,
        "features": [
            *geojson.footprints([*stations, *zones]),
            *(geojson.marker(each.centre, "transmitter", each.source.name) for each in stations),
            *(geojson.marker(zone.centre, "site", "Registered site") for zone in zones),
        ],
    }
    if isinstance(first := zones[0], MicrophoneZone):
        timetable = first.timetable
        spans = timetable.during(Span(timezone.now(), timetable.expires))
        shown |= {"upcoming": spans[:_UPCOMING], "more": len(spans[_UPCOMING:])}
    return shown
