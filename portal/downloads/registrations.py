"""A list of registrations as a CSV, GeoJSON or KML download."""

import shapely
from shapely.geometry.base import BaseGeometry

from portal.downloads.lists import ListDownload
from protection.shapes import outline_within
from registrations.filings.kinds.perimeters import perimeter_of
from registrations.filings.models import Registration
from registrations.filings.selectors import visible_record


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


REGISTRATIONS_DOWNLOAD = ListDownload("registrations", _cells, _geometry)
