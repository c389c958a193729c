"""Protected contours, computed from a station's power, antenna and terrain."""

import numpy as np
import pytest

from protection import curves
from protection.channels import Band
from protection.contours import contour_of
from protection.editions import EDITION_2010
from protection.stations import Modulation
from protection.terrain import Grid, Terrain, Tile
from tests.support.scenes import FLAT_EARTH
from tests.support.world import CONTOUR_KM, station


def contour(terrain=FLAT_EARTH, **fields):
    return contour_of(station(**({"rcamsl_m": 269.4} | fields)), terrain, EDITION_2010)


def distance_north_km(**fields):
    return contour(**fields).distances_km[0]


def test_the_fccs_worked_example():
    distances_km, assumptions = contour()
    assert distances_km == pytest.approx(np.full(360, CONTOUR_KM), abs=0.01)
    assert assumptions == ()


def test_the_curves_pass_through_a_point_of_the_fccs_chart():
    # 73.699, UHF F(50,50): 1 kW at 100 feet gives 80 dBu at two miles.
    found = curves.distance_km(Band.UHF, curves.Curve.F50_50, field_dbu=80, erp_kw=1, haat_m=30.48)
    assert found == pytest.approx(3.219, abs=0.03)


def test_a_very_weak_station_is_in_free_space():
    found = curves.distance_km(Band.UHF, curves.Curve.F50_50, field_dbu=64, erp_kw=1e-5, haat_m=30)
    assert found == pytest.approx(10 ** ((106.92 - 50 - 64) / 20))


@pytest.mark.parametrize(
    ("channel", "modulation", "band", "curve", "dbu"),
    [
        (6, "analog", "low_vhf", "F(50,50)", 47),
        (7, "analog", "high_vhf", "F(50,50)", 56),
        (14, "analog", "uhf", "F(50,50)", 64),
        (2, "digital", "low_vhf", "F(50,90)", 28),
        (13, "digital", "high_vhf", "F(50,90)", 36),
        (51, "digital", "uhf", "F(50,90)", 41),
    ],
)
def test_each_station_has_the_level_of_15_712_a_1(channel, modulation, band, curve, dbu):
    expected = curves.distance_km(
        Band(band), curves.Curve(curve), field_dbu=dbu, erp_kw=339.7, haat_m=269.4
    )
    assert distance_north_km(channel=channel, modulation=Modulation(modulation)) == pytest.approx(
        expected
    )


def test_height_is_clamped_between_30_and_1600_m():
    assert (
        distance_north_km(rcamsl_m=-50)
        == distance_north_km(rcamsl_m=30)
        < distance_north_km(rcamsl_m=31)
    )
    assert distance_north_km(rcamsl_m=3000) == pytest.approx(distance_north_km(rcamsl_m=1600))


def test_a_pattern_is_rotated_and_its_field_is_squared():
    pattern = ((0, 1), (90, 0.5), (180, 0), (270, 0.5))
    distances_km, _ = contour(pattern=pattern, rotation_deg=90)
    assert distances_km[90] == pytest.approx(CONTOUR_KM, abs=0.01)
    assert distances_km[180] == pytest.approx(distance_north_km(erp_kw=339.7 / 4))
    assert distances_km[270] == 0


def test_each_radial_has_its_own_terrain():
    heights = np.zeros((201, 201), "i2")
    heights[:, 101:] = 200
    plateau_to_the_east = Terrain(
        [Tile("t", Grid(39.5, -99.5, 0.01, 0.01, 201, 201), lambda: heights)]
    )
    distances_km, _ = contour(plateau_to_the_east)
    assert distances_km[270] == pytest.approx(CONTOUR_KM, abs=0.01)
    assert distances_km[90] == pytest.approx(distance_north_km(rcamsl_m=69.4))


@pytest.mark.parametrize(("field", "share_of_power"), [(0.9, 1), (0.89, 0.89**2)])
def test_an_elevation_pattern_counts_below_90_percent(field, share_of_power):
    pattern = ((0, field), (1, field), (3, 1))
    assert distance_north_km(elevation_pattern=pattern) == pytest.approx(
        distance_north_km(erp_kw=339.7 * share_of_power)
    )


def test_mechanical_tilt_weakens_the_horizon_on_one_side_only():
    # The horizon is 0.45° down. This beam peaks 2° down, and tilting adds to that in the east.
    beam = ((-2, 0.3), (-1, 0.3), (2, 1), (5, 0.3))
    distances_km, _ = contour(
        elevation_pattern=beam, mechanical_tilt_deg=1.5, mechanical_tilt_azimuth_deg=90
    )
    assert distances_km[90] == pytest.approx(distance_north_km(erp_kw=339.7 * 0.09))
    assert distances_km[270] == pytest.approx(CONTOUR_KM, abs=0.01)


@pytest.mark.parametrize("peak_deg", [0.45, -1.55])
def test_electrical_tilt_is_read_both_ways_and_the_stronger_kept(peak_deg):
    beam = ((peak_deg - 1, 0.2), (peak_deg, 1), (peak_deg + 1, 0.2))
    assert distance_north_km(elevation_pattern=beam, electrical_tilt_deg=2) == pytest.approx(
        CONTOUR_KM, abs=0.01
    )


@pytest.mark.parametrize(
    ("filed", "used_m", "stand_in"),
    [
        ({"haat_m": 200, "rcagl_m": 100}, 200, "height above average terrain"),
        ({"rcagl_m": 100}, 100, "height above ground"),
        ({}, 30, "30 m"),
    ],
)
@pytest.mark.parametrize("lacking", [{"rcamsl_m": None}, {"terrain": Terrain()}])
def test_an_unknown_height_falls_back_and_is_marked(filed, used_m, stand_in, lacking):
    distances_km, assumptions = contour(**filed, **lacking)
    assert distances_km[0] == pytest.approx(distance_north_km(rcamsl_m=used_m))
    (assumption,) = assumptions
    assert stand_in in assumption


@pytest.mark.parametrize("erp_kw", [None, 0])
def test_a_station_without_power_is_a_point(erp_kw):
    distances_km, assumptions = contour(erp_kw=erp_kw)
    assert not distances_km.any()
    assert "No power" in assumptions[0]
