"""Read and check the GeoJSON area of a directive that closes channels."""

from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from rest_framework.serializers import ValidationError
from shapely.geometry import mapping, shape
from shapely.geometry.base import BaseGeometry

from protection.geodesy import Position
from protection.jurisdiction import reaches_united_states, time_zone_at
from registrations.core.fields import Record

MAX_VERTICES = 10_000

# Shapely does not validate GeoJSON, so malformed input can raise any of these.
_MALFORMED_GEOJSON_ERRORS = (
    shapely.errors.ShapelyError,
    AttributeError,
    LookupError,
    OverflowError,
    RecursionError,
    TypeError,
    ValueError,
)


def parse_area(geojson: Any) -> Record:
    """Return one Polygon or MultiPolygon for a geometry, a Feature or a FeatureCollection.

    Raise `ValidationError` unless it is a valid area that is at least partly in the United States.
    """
    polygons = _read_polygons(geojson)
    _require_valid(polygons)
    area = polygons[0] if len(polygons) == 1 else shapely.union_all(polygons)
    if not reaches_united_states(area):
        raise ValidationError(
            "This area is outside the United States. West longitudes are negative."
        )
    return {"type": area.geom_type, "coordinates": _as_lists(mapping(area)["coordinates"])}


def time_zone_of(area: Record) -> ZoneInfo:
    """Return the time zone at a representative point inside the area."""
    point = shape(area).representative_point()
    return time_zone_at(Position(point.y, point.x))


def _read_polygons(geojson: Any) -> list[BaseGeometry]:
    try:
        features = geojson["features"] if geojson["type"] == "FeatureCollection" else [geojson]
        # A coordinate of NaN is refused later, so numpy need not warn about it.
        with np.errstate(invalid="ignore"):
            parts = [shapely.force_2d(shape(each.get("geometry", each))) for each in features]
    except _MALFORMED_GEOJSON_ERRORS:
        parts = []
    if not parts or any(part.is_empty or "Polygon" not in part.geom_type for part in parts):
        raise ValidationError("Give a GeoJSON Polygon or MultiPolygon.")
    return parts


def _require_valid(polygons: list[BaseGeometry]) -> None:
    vertices = shapely.get_coordinates(polygons)
    if len(vertices) > MAX_VERTICES:
        raise ValidationError(f"An area has up to {MAX_VERTICES:,} vertices.")
    if not (abs(vertices) <= (180, 90)).all():
        raise ValidationError(
            "A GeoJSON position is longitude, then latitude, in degrees. Are they swapped?"
        )
    for polygon in polygons:
        if not polygon.is_valid:
            fault = shapely.is_valid_reason(polygon)
            raise ValidationError(f"The outline is not a simple ring: {fault}.")


def _as_lists(nested: Any) -> Any:
    """Replace nested tuples with lists, so that the value equals what is read back from JSON."""
    if isinstance(nested, list | tuple):
        return [_as_lists(each) for each in nested]
    return nested
