"""Converting whole arrays of positions to and from the flat maps that `geodesy` describes.

This is apart from `geodesy` so that code which needs only a `Position` does not import numpy.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from protection.geodesy import ECCENTRICITY_SQUARED, EQUATOR_KM, Position, geodesics

Floats = NDArray[np.float64]
Offsets = NDArray[np.complex128]

_MEAN_RADIUS_KM = 6371.0


def to_plane(lon_lat: Floats, centre: Position) -> Floats:
    """Convert rows of (longitude, latitude) to rows of (north_km, east_km) from the centre."""
    longitudes, latitudes = _repeated(centre, len(lon_lat))
    azimuths, _, metres = geodesics().inv(longitudes, latitudes, lon_lat[:, 0], lon_lat[:, 1])
    angles = np.radians(azimuths)
    km = metres / 1000
    return np.column_stack((np.cos(angles) * km, np.sin(angles) * km))


def from_plane(north_east_km: Floats, centre: Position) -> Floats:
    """Convert rows of (north_km, east_km) from the centre to rows of (longitude, latitude).

    Longitudes stay within 180° of the centre's, so that a ring can cross the 180° meridian.
    """
    north, east = north_east_km.T
    longitudes, latitudes, _ = geodesics().fwd(
        *_repeated(centre, len(north)),
        np.degrees(np.arctan2(east, north)),
        np.hypot(north, east) * 1000,
    )
    unwrapped = (longitudes - centre.longitude + 180) % 360 - 180 + centre.longitude
    return np.column_stack((unwrapped, latitudes))


def _repeated(centre: Position, count: int) -> tuple[Floats, Floats]:
    return np.full(count, centre.longitude), np.full(count, centre.latitude)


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
        # A centre's own northward coordinate is therefore not zero, and `_origins` holds it.
        stretch = 1 - ECCENTRICITY_SQUARED * sin**2
        self._origins = -EQUATOR_KM * ECCENTRICITY_SQUARED * sin * cos / np.sqrt(stretch)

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
    normal = EQUATOR_KM / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    from_axis = normal * math.cos(latitude)
    return (
        from_axis * math.cos(longitude),
        from_axis * math.sin(longitude),
        normal * (1 - ECCENTRICITY_SQUARED) * math.sin(latitude),
    )
