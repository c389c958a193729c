"""Lists of places as GeoJSON and KML files, written a place at a time."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import shapely
from lxml import etree
from lxml.builder import E
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from portal.downloads.geojson import feature

# Each has its facts, a title among them.
Places = Iterable[tuple[BaseGeometry, dict[str, Any]]]


def _geojson(places: Places) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": ['
    for number, (geometry, facts) in enumerate(places):
        yield f"{',' * bool(number)}\n{json.dumps(feature(dict(mapping(geometry)), **facts))}"
    yield "\n]}\n"


def _kml(places: Places) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    for geometry, facts in places:
        data = (E.Data(E.value(_text(value)), name=name) for name, value in facts.items() if value)
        shapes = E.MultiGeometry(*map(_kml_shape, shapely.get_parts(geometry)))
        placemark = E.Placemark(E.name(_text(facts["title"])), E.ExtendedData(*data), shapes)
        yield etree.tostring(placemark, encoding="unicode") + "\n"
    yield "</Document></kml>\n"


def _kml_shape(part: BaseGeometry) -> Any:
    coordinates = E.coordinates(" ".join(f"{x},{y}" for x, y in shapely.get_coordinates(part)))
    if isinstance(part, shapely.Polygon):
        return E.Polygon(E.outerBoundaryIs(E.LinearRing(coordinates)))
    return E(part.geom_type, coordinates)


def _text(value: object) -> str:
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return "".join(filter(str.isprintable, text))


# By suffix: its writer and its media type.
FORMATS: dict[str, tuple[Callable[[Places], Iterator[str]], str]] = {
    "geojson": (_geojson, "application/geo+json"),
    "kml": (_kml, "application/vnd.google-earth.kml+xml"),
}
