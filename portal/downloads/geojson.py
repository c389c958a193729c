"""Build GeoJSON features from zones and positions, for the maps and the API."""

from collections.abc import Iterable
from typing import Any

import shapely
from shapely.geometry import mapping
from shapely.geometry.base import BaseGeometry

from protection.geodesy import Position
from protection.shapes import geometry_from_plane
from protection.zones import Zone

Feature = dict[str, Any]


def geometry_of(on_plane: BaseGeometry, centre: Position) -> dict[str, Any]:
    """Convert a shape on the plane around `centre` to a GeoJSON geometry, to about a metre."""
    rounded = shapely.transform(
        geometry_from_plane(on_plane, centre), lambda points: points.round(5)
    )
    return dict(mapping(shapely.orient_polygons(rounded)))


def feature(geometry: dict[str, Any], **properties: Any) -> Feature:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def marker(position: Position, role: str, label: str) -> Feature:
    """Return a point feature. map.js chooses its style by `role`."""
    point = {"type": "Point", "coordinates": [position.longitude, position.latitude]}
    return feature(point, role=role, label=label)


def footprints(zones: Iterable[Zone]) -> list[Feature]:
    """Return a feature for each part of each zone, simplified for drawing."""
    features = []
    for zone in zones:
        # A thousandth of the zone's size is less than a pixel.
        tolerance_km = max(zone.extent.radius_km, zone.extent.arc_km) / 1000
        for role, label, shape in zone.footprints():
            geometry = geometry_of(shape.simplify(tolerance_km), zone.centre)
            features.append(feature(geometry, role=role, label=label))
    return features
