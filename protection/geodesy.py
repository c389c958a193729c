"""Positions on NAD 83, and conversions to and from a flat map centred on one of them.

Geometry is done on the azimuthal equidistant plane of a centre, where distance and azimuth from
that centre are true. An *offset* on it is the complex number ``north_km + east_km * 1j``: its
absolute value is the distance and its phase is the azimuth. The 180° meridian is no special case.
"""

import cmath
import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyproj import Geod

# These describe GRS 80, the ellipsoid of NAD 83, exactly as pyproj does.
EQUATOR_KM = 6378.137
ECCENTRICITY_SQUARED = 0.006694380022900681
# A degree of latitude is never shorter, so boxes sized with it are never too small.
_SHORTEST_DEGREE_KM = 110.5


class Position(NamedTuple):
    latitude: float
    longitude: float


class Box(NamedTuple):
    """A range of latitudes and longitudes. ``west`` is less than ``east``; either may pass 180°."""

    south: float
    west: float
    north: float
    east: float


@cache
def geodesics() -> "Geod":
    """Return pyproj's calculator of geodesics on GRS 80."""
    # pyproj is slow to import, and most commands measure no distance.
    from pyproj import Geod

    return Geod(ellps="GRS80")


def degrees(whole: float, minutes: float, seconds: float, hemisphere: str) -> float:
    """Convert degrees, minutes and seconds to decimal degrees, negative in the south and west."""
    sign = -1 if hemisphere.upper() in ("S", "W") else 1
    return sign * (whole + minutes / 60 + seconds / 3600)


def polar(distance_km: float, azimuth_deg: float) -> complex:
    """Return the offset that has this distance and azimuth."""
    return cmath.rect(distance_km, math.radians(azimuth_deg))


def azimuth_of(offset: complex) -> float:
    """Return the offset's azimuth in degrees, clockwise from north."""
    return math.degrees(cmath.phase(offset)) % 360


def offset_of(position: Position, *, centre: Position) -> complex:
    """Return the position's offset on the plane of ``centre``."""
    azimuth_deg, _, metres = geodesics().inv(
        centre.longitude, centre.latitude, position.longitude, position.latitude
    )
    return polar(metres / 1000, azimuth_deg)


def distance_km(one: Position, other: Position) -> float:
    return abs(offset_of(one, centre=other))


def position_at(offset: complex, *, centre: Position) -> Position:
    """Return the position that lies at this offset from ``centre``."""
    longitude, latitude, _ = geodesics().fwd(
        centre.longitude, centre.latitude, azimuth_of(offset), abs(offset) * 1000
    )
    return Position(latitude, longitude)


def box_around(centre: Position, radius_km: float) -> Box:
    """Return a box that contains the circle of this radius around the centre."""
    half_height = radius_km / _SHORTEST_DEGREE_KM
    poleward = min(abs(centre.latitude) + half_height, 89.0)
    half_width = min(half_height / math.cos(math.radians(poleward)), 180.0)
    return Box(
        centre.latitude - half_height,
        centre.longitude - half_width,
        centre.latitude + half_height,
        centre.longitude + half_width,
    )


def km_per_degree(latitude: float) -> tuple[float, float]:
    """Return the lengths of a degree of latitude and of a degree of longitude at this latitude."""
    angle = math.radians(latitude)
    stretch = 1 - ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    across = math.radians(EQUATOR_KM) / math.sqrt(stretch)
    return across * (1 - ECCENTRICITY_SQUARED) / stretch, across * math.cos(angle)


def gap_to_segment_km(offset: complex, start: complex, end: complex) -> float:
    """Return the distance from the offset to the straight line between ``start`` and ``end``."""
    if start == end:
        return abs(offset - start)
    along = ((offset - start) / (end - start)).real
    if along <= 0:
        return abs(offset - start)
    if along >= 1:
        return abs(offset - end)
    nearest = start + along * (end - start)
    return abs(offset - nearest)
