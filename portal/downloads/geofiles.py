"""Write a list of places as a GeoJSON or KML file, one place at a time."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from portal.downloads.geojson import feature
from registrations.parsing.text import printable

# Each place is a shape and its properties, which must include "title".
Places = Iterable[tuple[BaseGeometry, dict[str, Any]]]


def _write_geojson(places: Places) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": ['
    separator = "\n"
    for geometry, properties in places:
        yield separator + json.dumps(feature(dict(mapping(geometry)), **properties))
        separator = ",\n"
    yield "\n]}\n"


def _write_kml(places: Places) -> Iterator[str]:
    # lxml is slow to import, and only KML downloads need it.
    from lxml import etree
    from lxml.builder import E

    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    for geometry, properties in places:
        data = (
            E.Data(E.value(_xml_text(value)), name=name)
            for name, value in properties.items()
            if value
        )
        shapes = E.MultiGeometry(*map(_kml_shape, shapely.get_parts(geometry)))
        placemark = E.Placemark(
            E.name(_xml_text(properties["title"])), E.ExtendedData(*data), shapes
        )
        yield etree.tostring(placemark, encoding="unicode") + "\n"
    yield "</Document></kml>\n"


def _kml_shape(part: BaseGeometry) -> Any:
    from lxml.builder import E

    coordinates = E.coordinates(" ".join(f"{x},{y}" for x, y in shapely.get_coordinates(part)))
    if isinstance(part, shapely.Polygon):
        return E.Polygon(E.outerBoundaryIs(E.LinearRing(coordinates)))
    return E(part.geom_type, coordinates)


def _xml_text(value: object) -> str:
    """Return a value as text, without the control characters that XML forbids."""
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return printable(text)


# This maps each file suffix to its writer and its media type.
FORMATS: dict[str, tuple[Callable[[Places], Iterator[str]], str]] = {
    "geojson": (_write_geojson, "application/geo+json"),
    "kml": (_write_kml, "application/vnd.google-earth.kml+xml"),
}
