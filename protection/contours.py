"""A station's protected contour (47 CFR 15.712(a)(1), by the method of 73.684)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from protection import curves
from protection.channels import Band, band_of
from protection.editions import Edition
from protection.errors import MissingDataError
from protection.planes import Floats
from protection.stations import Modulation, Station
from protection.terrain import Terrain

RADIALS = 360
_AZIMUTHS_DEG = np.arange(RADIALS, dtype=float)
_LOWEST_HAAT_M = 30.0
_FULL_POWER_FIELD = 0.9
# Stored contours that lack terrain are found by searching for this phrase, so it must not change.
WITHOUT_TERRAIN = "The terrain around it is not all loaded"
# No land is lower than this, and no pattern's relative field is higher.
_LOWEST_GROUND_M = -90
_STRONGEST_FIELD = 1.05
# Coarse terrain errs by less than this, so an antenna that is farther underground is misfiled.
_UNDERGROUND_M = 500


class Contour(NamedTuple):
    """The distance to a station's contour at each degree of azimuth, clockwise from north."""

    distances_km: Floats
    # Each sentence says what stood in for missing data. A contour that has any is approximate.
    assumptions: tuple[str, ...]


def contour_of(station: Station, terrain: Terrain, edition: Edition) -> Contour:
    """Compute the station's protected contour from its power, its antenna and the terrain."""
    if not station.erp_kw:
        return Contour(
            np.zeros(RADIALS), ("No power is on file, so the point where it stands is protected.",)
        )
    haat_m, assumptions = _radial_haat_m(station, terrain)
    if station.directional and not station.pattern:
        assumptions += ("Its antenna pattern is not on file, so full power is taken all round.",)
    ground_m = terrain.elevation_m(station.position)
    if station.rcamsl_m and ground_m and ground_m - station.rcamsl_m > _UNDERGROUND_M:
        assumptions += ("Its filed height is far below the ground, and is probably wrong.",)
    field = horizontal_field(station) * _vertical_field(station, haat_m)
    band = band_of(station.channel)
    level = edition.contour_levels[station.modulation, band]
    distances_km = curves.distance_km(
        band, level.curve, field_dbu=level.dbu, erp_kw=station.erp_kw * field**2, haat_m=haat_m
    )
    return Contour(distances_km, assumptions)


def computed_haat_m(station: Station, terrain: Terrain) -> float | None:
    """Return the antenna's height above the average of eight radials (73.684(d)).

    Return None if the station has filed that height, or if it cannot be computed.
    """
    if station.haat_m:
        return None
    try:
        ground_m = terrain.elevation_m(station.position)
        average_m = float(terrain.radial_means_m(station.position, 8).mean())
    except MissingDataError:
        return None
    antenna_m = station.rcamsl_m
    if not antenna_m and station.rcagl_m and ground_m is not None:
        antenna_m = ground_m + station.rcagl_m
    return round(antenna_m - average_m, 1) if antenna_m and not math.isnan(average_m) else None


def farthest_reach_km(
    band: Band, modulation: Modulation, erp_kw: ArrayLike, rcamsl_m: ArrayLike, edition: Edition
) -> Floats:
    """Return how far the contours of these powers and heights could reach, over any terrain."""
    level = edition.contour_levels[modulation, band]
    return curves.distance_km(
        band,
        level.curve,
        field_dbu=level.dbu,
        erp_kw=np.asarray(erp_kw) * _STRONGEST_FIELD**2,
        haat_m=np.asarray(rcamsl_m) - _LOWEST_GROUND_M,
    )


def _radial_haat_m(station: Station, terrain: Terrain) -> tuple[Floats, tuple[str, ...]]:
    """Return the antenna's height above average terrain on each radial, and any assumption."""
    # A height of 0 means that none was filed.
    if not station.rcamsl_m:
        haat_m = np.full(RADIALS, np.nan)
        cause = "No height above sea level is on file"
    else:
        haat_m = station.rcamsl_m - terrain.radial_means_m(station.position, RADIALS)
        cause = WITHOUT_TERRAIN
    unknown = np.isnan(haat_m)
    if not unknown.any():
        return haat_m, ()
    if station.haat_m:
        haat_m[unknown] = station.haat_m
        stand_in = "its filed height above average terrain"
    elif station.rcagl_m:
        haat_m[unknown] = station.rcagl_m
        stand_in = "its height above ground"
    else:
        haat_m[unknown] = _LOWEST_HAAT_M
        stand_in = "a height of 30 m"
    return haat_m, (f"{cause}, so {stand_in} is used.",)


def horizontal_field(station: Station) -> Floats:
    """Return the antenna's relative field on each radial."""
    if not station.pattern:
        return np.ones(RADIALS)
    azimuths, fields = np.array(station.pattern).T
    return np.interp(_AZIMUTHS_DEG - station.rotation_deg, azimuths, fields, period=360)


def _vertical_field(station: Station, haat_m: Floats) -> Floats:
    """Return the relative field toward the radio horizon on each radial.

    Under 73.684(c), a field of 90% or more of the peak counts as full power.
    """
    if not station.elevation_pattern:
        return np.ones(RADIALS)
    angles, fields = np.array(station.elevation_pattern).T
    depression_deg = 0.0277 * np.sqrt(np.maximum(haat_m, _LOWEST_HAAT_M))
    off_tilt = np.radians(_AZIMUTHS_DEG - (station.mechanical_tilt_azimuth_deg or 0))
    depression_deg -= (station.mechanical_tilt_deg or 0) * np.cos(off_tilt)
    # A filing does not say whether its pattern includes the electrical tilt: protect both readings.
    field = np.maximum(
        np.interp(depression_deg, angles, fields),
        np.interp(depression_deg - (station.electrical_tilt_deg or 0), angles, fields),
    )
    peak = fields.max()
    return np.where(field >= _FULL_POWER_FIELD * peak, 1.0, field / (peak or 1))
