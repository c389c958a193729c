"""Zones as GeoJSON, for maps and for the API."""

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
    rounded = shapely.transform(
        geometry_from_plane(on_plane, centre), lambda points: points.round(5)
    )
    return dict(mapping(shapely.orient_polygons(rounded)))


def feature(geometry: dict[str, Any], **properties: Any) -> Feature:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def marker(position: Position, role: str, label: str) -> Feature:
    point = {"type": "Point", "coordinates": [position.longitude, position.latitude]}
    return feature(point, role=role, label=label)


def footprints(zones: Iterable[Zone]) -> list[Feature]:
    return [
        # A thousandth of the zone's size is less than a pixel.
        feature(
            geometry_of(
                geometry.simplify(max(zone.extent.radius_km, zone.extent.arc_km) / 1000),
                zone.centre,
            ),
            role=role,
            label=label,
        )
        for zone in zones
        for role, label, geometry in zone.footprints()
    ]
