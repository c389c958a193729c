"""How far a signal reaches, by the FCC's propagation curves (47 CFR 73.684, 73.699)."""

import tomllib
from enum import StrEnum
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from protection import akima
from protection.channels import Band
from protection.planes import Floats

_KM_PER_MILE = 1.609344
_METRES_PER_FOOT = 0.3048
_FREE_SPACE_DBU_AT_1_KM = 106.92
_F50_10_BEGINS_KM = 15.0

_DISTANCES_KM = np.arange(1.5, 300.25, 0.5)
_HEIGHTS_M = np.geomspace(30.0, 1600.0, 400)
# This exceeds any curve's range, so the curves of all heights fit end to end in one sorted array.
_ROW_SPACING_DB = 1000.0


class Curve(StrEnum):
    """A propagation curve. F(50,90) is the field met at 50% of places for 90% of the time."""

    F50_50 = "F(50,50)"
    F50_90 = "F(50,90)"


def distance_km(
    band: Band, curve: Curve, *, field_dbu: float, erp_kw: ArrayLike, haat_m: ArrayLike
) -> Floats:
    """Return the distance at which the field first falls to ``field_dbu``.

    Power and height may be arrays, which give one distance for each pair.
    """
    with np.errstate(divide="ignore"):
        level_at_1_kw = field_dbu - 10 * np.log10(erp_kw)
    fields, keys, distances = _table(band, curve)

    def distance_in_row(row: Floats) -> Floats:
        nearest_dbu = fields[row.astype(int), 0]
        farthest_dbu = fields[row.astype(int), -1]
        level_on_chart = np.clip(level_at_1_kw, farthest_dbu, nearest_dbu)
        charted = np.interp(row * _ROW_SPACING_DB - level_on_chart, keys, distances)
        free_space = 10 ** ((_FREE_SPACE_DBU_AT_1_KM - level_at_1_kw) / 20)
        uncharted: Floats = np.minimum(free_space, _DISTANCES_KM[0])
        return np.where(level_at_1_kw > nearest_dbu, uncharted, charted)

    # Interpolation also clamps the height to the charts' 30 to 1,600 m.
    row = np.interp(np.asarray(haat_m, float), _HEIGHTS_M, np.arange(len(_HEIGHTS_M)))
    below, above = np.floor(row), np.ceil(row)
    fraction = row - below
    reach: Floats = distance_in_row(below) * (1 - fraction) + distance_in_row(above) * fraction
    return reach


@cache
def _table(band: Band, curve: Curve) -> tuple[Floats, Floats, Floats]:
    """Return a curve's fields by height and distance, and two flat arrays that invert it.

    The first flat array holds sorted keys made of a height's row and a field, and the second the
    distance for each key. One call of `np.interp` can then search at many heights.
    """
    fields = _chart("f50_50", band)
    if curve is Curve.F50_90:
        f50_90 = 2 * fields - _chart("f50_10", band)
        fields = np.where(_DISTANCES_KM < _F50_10_BEGINS_KM, fields, f50_90)
    # A curve may rise again for a step; only its first crossing counts.
    fields = np.minimum.accumulate(fields, axis=1)
    keys = np.arange(len(_HEIGHTS_M))[:, None] * _ROW_SPACING_DB - fields
    return fields, keys.ravel(), np.tile(_DISTANCES_KM, len(_HEIGHTS_M))


def _chart(name: str, band: Band) -> Floats:
    """Return the fields of one of the FCC's charts, resampled to our heights and distances."""
    charts = tomllib.loads(files("protection").joinpath("data/curves.toml").read_text("utf-8"))
    return akima.resample(
        np.array(charts["heights_ft"]) * _METRES_PER_FOOT,
        np.array(charts[name]["distances_mi"]) * _KM_PER_MILE,
        np.array(charts[name][band]),
        _HEIGHTS_M,
        _DISTANCES_KM,
    )
