"""Convert positions, and a microphone site's points or quadrilaterals, to and from XML."""

import math
import re

import shapely

from federation.wsdba.elements import GML, E, Element, find_all, find_one, find_text
from protection.datums import to_nad83
from protection.geodesy import Position
from protection.states import state_at
from registrations.core.errors import InvalidError
from registrations.core.fields import PositionFields, Record, position_of, read_fields

_CORNER_TAGS = ("NE_Point", "SE_Point", "SW_Point", "NW_Point")


def write_location(tag: str, position: Record, height_m: float | None = None) -> Element:
    heights = [] if height_m is None else [E.rcHAG(str(height_m))]
    return E(
        tag,
        E.locLatitude(_format_degrees(position["latitude"])),
        E.locLongitude(_format_degrees(position["longitude"])),
        E.locDatum("NAD-83"),
        E.locRadiationCenter(*heights),
    )


def read_location(registration: Element, tag: str) -> Record:
    """Return a location's latitude and longitude, converted to NAD 83 if need be."""
    location = find_one(registration, tag)
    position = _parse_position(
        find_text(location, "locLatitude"), find_text(location, "locLongitude")
    )
    datum = re.sub(r"[\W_]", "", find_text(location, "locDatum").upper())
    if datum == "NAD27":
        return to_nad83(position, state_at(position))._asdict()
    if datum not in ("NAD83", "WGS84", ""):
        raise InvalidError(f"Its {tag} is on the datum {datum[:20]}, which we cannot convert.")
    return position._asdict()


def write_area(record: Record) -> Element:
    points = (
        E.lpauxPointArea(E.CenterPoint(_write_point(each))) for each in record.get("points", ())
    )
    quadrilaterals = (_write_quadrilateral(each) for each in record.get("quadrilaterals", ()))
    return E.lpauxOperationalArea(*points, *quadrilaterals)


def read_area(registration: Element) -> Record:
    if points := find_all(registration, "lpauxOperationalArea/lpauxPointArea/CenterPoint"):
        return {"points": list(map(_read_point, points))}
    if areas := find_all(registration, "lpauxOperationalArea/lpauxQuadrilateralArea"):
        return {"quadrilaterals": list(map(_read_corners, areas))}
    raise InvalidError("It has no operational area, so there is nowhere to protect.")


def _write_quadrilateral(corners: list[Record]) -> Element:
    """Write the corners clockwise from the north-east, as the format requires.

    Each corner's name is its number in the registered order, so that a reader can restore that.
    """
    ring = list(enumerate(map(position_of, corners), 1))
    outline = shapely.Polygon([(each.longitude, each.latitude) for _, each in ring])
    if not outline.is_valid:
        # The outline crosses itself or is flat, so the corners are ordered by their bearing.
        middle = outline.envelope.centroid
        ring.sort(
            key=lambda each: math.atan2(each[1].longitude - middle.x, each[1].latitude - middle.y)
        )
    elif outline.exterior.is_ccw:
        ring.reverse()
    north_east = max(ring, key=lambda each: each[1].latitude + each[1].longitude)
    first = ring.index(north_east)
    ring = ring[first:] + ring[:first]
    area = E.lpauxQuadrilateralArea()
    for tag, (number, corner) in zip(_CORNER_TAGS, ring, strict=True):
        area.append(E(tag, GML.name(str(number)), _write_point(corner._asdict())))
    return area


def _read_corners(area: Element) -> list[Record]:
    """Return the corners in their registered order if they are numbered, or else clockwise."""
    corners = [find_one(area, tag) for tag in _CORNER_TAGS]
    numbered = {find_text(each, "name"): each for each in corners}
    if numbered.keys() == set("1234"):
        corners = [numbered[number] for number in "1234"]
    return list(map(_read_point, corners))


def _write_point(position: Record) -> Element:
    return GML.pos(
        f"{_format_degrees(position['latitude'])} {_format_degrees(position['longitude'])}"
    )


def _read_point(point: Element) -> Record:
    numbers = (find_text(point, "pos") or find_text(point, "coordinates")).replace(",", " ").split()
    # A missing number is left empty, so that validation reports it.
    latitude, longitude, *_ = [*numbers, "", ""]
    return _parse_position(latitude, longitude)._asdict()


def _parse_position(latitude: str, longitude: str) -> Position:
    fields = {"latitude": latitude, "longitude": longitude}
    return position_of(read_fields(PositionFields, fields))


def _format_degrees(value: float) -> str:
    """Return the six decimal places that the format asks for, which is about 0.1 m."""
    return f"{value:.6f}"
