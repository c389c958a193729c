"""Positions on NAD 83, and conversions to and from a flat map centred on one of them.

Geometry is done on the azimuthal equidistant plane of a centre, where distance and azimuth from
that centre are true. An *offset* on it is the complex number ``north_km + east_km * 1j``: its
absolute value is the distance and its phase is the azimuth. The 180° meridian is no special case.
"""

import cmath
import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from pyproj import Geod

Floats = NDArray[np.float64]
Offsets = NDArray[np.complex128]

# These describe GRS 80, the ellipsoid of NAD 83, exactly as pyproj does.
_EQUATOR_KM = 6378.137
_ECCENTRICITY_SQUARED = 0.006694380022900681
_MEAN_RADIUS_KM = 6371.0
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
def _geodesics() -> "Geod":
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
    azimuth_deg, _, metres = _geodesics().inv(
        centre.longitude, centre.latitude, position.longitude, position.latitude
    )
    return polar(metres / 1000, azimuth_deg)


def distance_km(one: Position, other: Position) -> float:
    return abs(offset_of(one, centre=other))


def position_at(offset: complex, *, centre: Position) -> Position:
    """Return the position that lies at this offset from ``centre``."""
    longitude, latitude, _ = _geodesics().fwd(
        centre.longitude, centre.latitude, azimuth_of(offset), abs(offset) * 1000
    )
    return Position(latitude, longitude)


def to_plane(lon_lat: Floats, centre: Position) -> Floats:
    """Convert rows of (longitude, latitude) to rows of (north_km, east_km) from the centre."""
    longitudes, latitudes = _repeated(centre, len(lon_lat))
    azimuths, _, metres = _geodesics().inv(longitudes, latitudes, lon_lat[:, 0], lon_lat[:, 1])
    angles = np.radians(azimuths)
    km = metres / 1000
    return np.column_stack((np.cos(angles) * km, np.sin(angles) * km))


def from_plane(north_east_km: Floats, centre: Position) -> Floats:
    """Convert rows of (north_km, east_km) from the centre to rows of (longitude, latitude).

    Longitudes stay within 180° of the centre's, so that a ring can cross the 180° meridian.
    """
    north, east = north_east_km.T
    longitudes, latitudes, _ = _geodesics().fwd(
        *_repeated(centre, len(north)),
        np.degrees(np.arctan2(east, north)),
        np.hypot(north, east) * 1000,
    )
    unwrapped = (longitudes - centre.longitude + 180) % 360 - 180 + centre.longitude
    return np.column_stack((unwrapped, latitudes))


def _repeated(centre: Position, count: int) -> tuple[Floats, Floats]:
    return np.full(count, centre.longitude), np.full(count, centre.latitude)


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
    stretch = 1 - _ECCENTRICITY_SQUARED * math.sin(angle) ** 2
    across = math.radians(_EQUATOR_KM) / math.sqrt(stretch)
    return across * (1 - _ECCENTRICITY_SQUARED) / stretch, across * math.cos(angle)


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


class Planes:
    """The planes of many centres, arranged so that one product places a position on them all.

    Within 200 km of a centre, the result agrees with the geodesic to under a metre.
    """

    def __init__(self, latitudes: ArrayLike, longitudes: ArrayLike) -> None:
        latitude, longitude = np.radians(latitudes), np.radians(longitudes)
        sin, cos = np.sin(latitude), np.cos(latitude)
        north = np.column_stack((-sin * np.cos(longitude), -sin * np.sin(longitude), cos))
        east = np.column_stack((-np.sin(longitude), np.cos(longitude), np.zeros_like(sin)))
        self._axes = north + 1j * east
        # On an ellipsoid, the vertical at a centre passes north or south of the Earth's middle.
        # This is by how much.
        stretch = 1 - _ECCENTRICITY_SQUARED * sin**2
        self._origins = -_EQUATOR_KM * _ECCENTRICITY_SQUARED * sin * cos / np.sqrt(stretch)

    def offsets(self, position: Position) -> Offsets:
        """Return the position's offset from each of the centres."""
        flat = self._axes.dot(_earth_centred_km(position)) - self._origins
        sine_squared = (flat * flat.conj()).real / _MEAN_RADIUS_KM**2
        # The series of asin(x) / x bends the tangent plane back over the Earth.
        curved: Offsets = flat * (1 + sine_squared * (1 / 6 + sine_squared * 3 / 40))
        return curved


def _earth_centred_km(position: Position) -> tuple[float, float, float]:
    """Return the position in Earth-centred Cartesian coordinates."""
    latitude, longitude = math.radians(position.latitude), math.radians(position.longitude)
    normal = _EQUATOR_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    from_axis = normal * math.cos(latitude)
    return (
        from_axis * math.cos(longitude),
        from_axis * math.sin(longitude),
        normal * (1 - _ECCENTRICITY_SQUARED) * math.sin(latitude),
    )
