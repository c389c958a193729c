"""The shapes from which separations are measured: points, areas and contours.

Each shape lies on the plane of its own centre, and takes positions as offsets (see `geodesy`).
"""

import math
from array import array
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from math import sin
from typing import Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from protection import geodesy, planes
from protection.geodesy import Position, gap_to_segment_km, polar
from protection.jurisdiction import reaches_united_states, territory

_DEGREE = math.radians(1)
_SINE_OF_A_DEGREE = sin(_DEGREE)
_DIRECTIONS = [polar(1, azimuth) for azimuth in range(360)]
# An edge that is straight in latitude and longitude curves on the plane, so it is cut into steps.
_EDGE_STEP_DEG = 0.05
# A large area is cut into squares of this size.
_SQUARE_DEG = 2


class Shape(Protocol):
    """A protected place, all of which lies within ``radius_km`` of its centre."""

    centre: Position
    radius_km: float

    def gap_km(self, offset: complex, within_km: float = math.inf) -> float:
        """Return the distance from the offset to the shape, which is 0 inside the shape.

        To save work, a gap above ``within_km`` may be reported as any larger figure.
        """

    def edge_toward_centre_km(self, offset: complex) -> float:
        """Return the distance from the offset to the shape, along the line to the centre."""

    def geometry(self) -> BaseGeometry:
        """Return the shape as a shapely geometry in (north_km, east_km)."""


class Spot:
    """A shape that is a single point."""

    __slots__ = ("centre", "radius_km")

    def __init__(self, centre: Position) -> None:
        self.centre = centre
        self.radius_km = 0.0

    def gap_km(self, offset: complex, within_km: float = math.inf) -> float:
        return abs(offset)

    def edge_toward_centre_km(self, offset: complex) -> float:
        return abs(offset)

    def geometry(self) -> BaseGeometry:
        return shapely.Point(0, 0)


class Area:
    """A shape that is bounded by any shapely geometry."""

    __slots__ = ("_geometry", "centre", "radius_km")

    def __init__(self, centre: Position, on_plane: BaseGeometry) -> None:
        self.centre = centre
        self._geometry = on_plane
        self.radius_km = float(np.hypot(*shapely.get_coordinates(on_plane).T).max())

    @classmethod
    def within(cls, corners: Sequence[Position]) -> "Area":
        """Build the area that has these corners."""
        return cls.of(outline_within(corners))

    @classmethod
    def of(cls, outline: BaseGeometry) -> "Area":
        """Build an area from a geometry in (longitude, latitude)."""
        west, south, east, north = outline.bounds
        centre = Position((south + north) / 2, (west + east) / 2)
        return cls(centre, geometry_to_plane(outline, centre))

    def gap_km(self, offset: complex, within_km: float = math.inf) -> float:
        return self._geometry.distance(_point(offset))

    def edge_toward_centre_km(self, offset: complex) -> float:
        crossing = self._geometry.intersection(shapely.LineString([_point(offset), _point(0)]))
        return abs(offset) if crossing.is_empty else crossing.distance(_point(offset))

    def geometry(self) -> BaseGeometry:
        return self._geometry


class Radials:
    """A contour: 360 distances from its centre, clockwise from north, joined by straight lines."""

    __slots__ = ("_inner_km", "_km", "centre", "radius_km")

    def __init__(self, centre: Position, distances_km: ArrayLike) -> None:
        distances = np.asarray(distances_km, np.float32)
        self.centre = centre
        self.radius_km = float(distances.max())
        self._inner_km = float(distances.min()) * math.cos(_DEGREE / 2)
        # Reading one item is several times quicker from an `array` than from a numpy array.
        self._km = array("f", distances.tobytes())

    def edge_toward_centre_km(self, offset: complex) -> float:
        return max(abs(offset) - self._edge_km(geodesy.azimuth_of(offset)), 0.0)

    def gap_km(self, offset: complex, within_km: float = math.inf) -> float:
        distance = abs(offset)
        if distance <= self._inner_km:
            return 0.0
        azimuth = geodesy.azimuth_of(offset)
        # Start with the gap along the line to the centre, then look for a side that is nearer.
        gap = distance - self._edge_km(azimuth)
        if gap <= 0:
            return 0.0
        # Only sides that reach into the circle of this radius around the offset can be nearer.
        radius = gap if gap < within_km else within_km
        spread = math.asin(radius / distance) / _DEGREE
        first, last = math.floor(azimuth - spread), math.ceil(azimuth + spread)
        km = self._km
        longest = max(km[first : last + 1]) if 0 <= first <= last < 360 else self.radius_km
        to_circle = distance - radius
        if longest <= to_circle:
            return gap
        tangent_squared = distance**2 - radius**2
        if tangent_squared > longest**2:
            # These radials are all short, so they can meet only the near cap of that circle.
            cosine = (tangent_squared + longest**2) / (2 * distance * longest)
            spread = math.acos(min(cosine, 1)) / _DEGREE
            first, last = math.floor(azimuth - spread), math.ceil(azimuth + spread)
        for side in range(first, last):
            left, right = side % 360, (side + 1) % 360
            if km[left] >= to_circle or km[right] >= to_circle:
                start, end = km[left] * _DIRECTIONS[left], km[right] * _DIRECTIONS[right]
                to_side = gap_to_segment_km(offset, start, end)
                if to_side < gap:
                    gap = to_side
        return gap

    def _edge_km(self, azimuth_deg: float) -> float:
        """Return the distance from the centre to the contour at an azimuth between radials."""
        side = int(azimuth_deg)
        left, right = self._km[side % 360], self._km[(side + 1) % 360]
        if not (left and right):
            return 0.0
        past = (azimuth_deg - side) * _DEGREE
        return left * right * _SINE_OF_A_DEGREE / (left * sin(past) + right * sin(_DEGREE - past))

    def geometry(self) -> BaseGeometry:
        if not self.radius_km:
            return shapely.Point(0, 0)
        corners = np.array(self._km) * _DIRECTIONS
        return shapely.make_valid(shapely.Polygon(np.column_stack((corners.real, corners.imag))))


def outline_within(corners: Sequence[Position]) -> BaseGeometry:
    """Return the polygon that has these corners, in (longitude, latitude).

    Its sides run straight in latitude and longitude, as the rule describes its areas.
    """
    first = corners[0].longitude
    # Longitudes are kept within 180° of the first, so that the outline can cross that meridian.
    outline = shapely.Polygon(
        [((lon - first + 180) % 360 - 180 + first, lat) for lat, lon in corners]
    )
    # Corners given out of order make sides that cross. Protect all that they could have meant.
    return outline if outline.is_valid else outline.convex_hull


def cut_into_areas(outline: BaseGeometry, *, domestic: bool = False) -> Iterator[Area]:
    """Cut an outline in (longitude, latitude) into areas, along a grid of squares.

    A plane is accurate only for some 200 km, so one area cannot stand for a large outline. With
    ``domestic``, squares that lie wholly outside the United States are skipped.
    """
    west, south, east, north = (math.floor(edge / _SQUARE_DEG) for edge in outline.bounds)
    for row, column in product(range(south, north + 1), range(west, east + 1)):
        x, y = _SQUARE_DEG * column, _SQUARE_DEG * row
        square = shapely.box(x, y, x + _SQUARE_DEG, y + _SQUARE_DEG)
        if domestic and not reaches_united_states(square):
            continue
        piece = outline & square
        if piece.area:
            yield Area.of(piece)


def shape_of(outline: Sequence[Position]) -> Shape:
    """Return a spot for one position, or for several the area that has them as corners."""
    return Area.within(outline) if len(outline) > 1 else Spot(outline[0])


def depth_km(shape: Shape, offset: complex) -> float:
    """Return the distance from an offset inside the shape to the shape's nearest edge."""
    edge = shape.geometry().boundary
    return 0.0 if edge is None or edge.is_empty else edge.distance(_point(offset))


def _point(offset: complex) -> shapely.Point:
    return shapely.Point(offset.real, offset.imag)


def outside_united_states(contour: Radials) -> Shape:
    """Return the part of a foreign contour that lies abroad, and so is protected (15.712(g))."""
    box = geodesy.box_around(contour.centre, contour.radius_km + 1)
    window = shapely.box(box.west, box.south, box.east, box.north)
    if not reaches_united_states(window):
        return contour
    nearby = shapely.clip_by_rect(territory(), *window.bounds)
    abroad = contour.geometry().difference(
        shapely.make_valid(geometry_to_plane(nearby, contour.centre))
    )
    # If the whole contour is in the US, the station's position is doubtful, so all is protected.
    return contour if abroad.is_empty else Area(contour.centre, abroad)


def geometry_from_plane(on_plane: BaseGeometry, centre: Position) -> BaseGeometry:
    """Convert a geometry from the centre's plane to (longitude, latitude)."""
    return shapely.transform(on_plane, partial(planes.from_plane, centre=centre))


def geometry_to_plane(geometry: BaseGeometry, centre: Position) -> BaseGeometry:
    """Convert a geometry from (longitude, latitude) to the centre's plane."""
    dense = shapely.segmentize(geometry, _EDGE_STEP_DEG)
    return shapely.transform(dense, partial(planes.to_plane, centre=centre))
