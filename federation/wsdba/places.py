"""Positions, and the points or quadrilaterals of a microphone site."""

import math
import re

import shapely

from federation.fcc.readers.tv_query import to_nad83
from federation.wsdba.elements import GML, E, Element, every, one, text
from protection.geodesy import Position
from protection.states import state_at
from registrations.core.errors import InvalidError
from registrations.core.fields import PositionFields, Record, position_of, read_fields

_CORNERS = ("NE_Point", "SE_Point", "SW_Point", "NW_Point")


def location_of(tag: str, position: Record, height_m: float | None = None) -> Element:
    return E(
        tag,
        E.locLatitude(_degrees(position["latitude"])),
        E.locLongitude(_degrees(position["longitude"])),
        E.locDatum("NAD-83"),
        E.locRadiationCenter(*([] if height_m is None else [E.rcHAG(str(height_m))])),
    )


def position_in(registration: Element, tag: str) -> Record:
    location = one(registration, tag)
    position = _position(text(location, "locLatitude"), text(location, "locLongitude"))
    datum = re.sub(r"[\W_]", "", text(location, "locDatum").upper())
    if datum == "NAD27":
        return to_nad83(position, state_at(position))._asdict()
    if datum not in ("NAD83", "WGS84", ""):
        raise InvalidError(f"Its {tag} is on the datum {datum[:20]}, which we cannot convert.")
    return position._asdict()


def area_of(record: Record) -> Element:
    points = (E.lpauxPointArea(E.CenterPoint(_pos(each))) for each in record.get("points", ()))
    return E.lpauxOperationalArea(*points, *map(_quadrilateral, record.get("quadrilaterals", ())))


def area_in(registration: Element) -> Record:
    if points := every(registration, "lpauxOperationalArea/lpauxPointArea/CenterPoint"):
        return {"points": list(map(_point, points))}
    if areas := every(registration, "lpauxOperationalArea/lpauxQuadrilateralArea"):
        return {"quadrilaterals": list(map(_corners, areas))}
    raise InvalidError("It has no operational area, so there is nowhere to protect.")


def _quadrilateral(corners: list[Record]) -> Element:
    """Clockwise from the north-east. Each corner is named for its place in the order registered."""
    ring = list(enumerate(map(position_of, corners), 1))
    outline = shapely.Polygon([(each.longitude, each.latitude) for _, each in ring])
    if not outline.is_valid:
        middle = outline.envelope.centroid
        ring.sort(
            key=lambda each: math.atan2(each[1].longitude - middle.x, each[1].latitude - middle.y)
        )
    elif outline.exterior.is_ccw:
        ring.reverse()
    first = max(range(len(ring)), key=lambda index: sum(ring[index][1]))
    return E.lpauxQuadrilateralArea(
        *(
            E(tag, GML.name(str(number)), _pos(corner._asdict()))
            for tag, (number, corner) in zip(_CORNERS, ring[first:] + ring[:first], strict=True)
        )
    )


def _corners(area: Element) -> list[Record]:
    corners = [one(area, tag) for tag in _CORNERS]
    numbered = {text(each, "name"): each for each in corners}
    if numbered.keys() == set("1234"):
        corners = [numbered[number] for number in "1234"]
    return list(map(_point, corners))


def _pos(position: Record) -> Element:
    return GML.pos(f"{_degrees(position['latitude'])} {_degrees(position['longitude'])}")


def _point(point: Element) -> Record:
    numbers = (text(point, "pos") or text(point, "coordinates")).replace(",", " ").split()
    return _position(*[*numbers, "", ""][:2])._asdict()


def _position(latitude: str, longitude: str) -> Position:
    fields = {"latitude": latitude, "longitude": longitude}
    return position_of(read_fields(PositionFields, fields))


def _degrees(value: float) -> str:
    """Six places, as the format asks, which is about 0.1 m."""
    return f"{value:.6f}"
