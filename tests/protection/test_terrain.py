"""Elevations from tiles, average terrain, and the height limits of fixed devices."""

import numpy as np
import pytest

from protection.errors import MissingDataError
from protection.geodesy import Position
from protection.terrain import VOID, Grid, Terrain, Tile
from tests.support.scenes import answers, fixed, power, scene
from tests.support.world import NOW, TOWER, away


def tile(heights, step, centre=TOWER):
    heights = np.asarray(heights, "i2")
    half = (len(heights) - 1) / 2 * step
    grid = Grid(centre.latitude + half, centre.longitude - half, step, step, *heights.shape)
    return Tile(f"{step}", grid, lambda: heights)


def hill(height_m):
    heights = np.zeros((101, 101))
    heights[49:52, 49:52] = height_m
    return Terrain([tile(heights, 0.01)])


def test_heights_between_samples_are_blended():
    assert Terrain([tile([[0, 100], [200, 300]], 1)]).elevation_m(TOWER) == pytest.approx(150)


@pytest.mark.parametrize("order", [1, -1])
def test_the_finest_tile_wins_and_its_voids_fall_back(order):
    fine = np.full((21, 21), 500)
    fine[:, 15:] = VOID
    terrain = Terrain([tile(fine, 0.01), tile(np.full((5, 5), 100), 1)][::order])
    assert terrain.elevation_m(TOWER) == 500
    assert terrain.elevation_m(Position(38.5, -98.43)) == 100
    assert terrain.elevation_m(Position(39.5, -98.5)) == 100
    assert terrain.elevation_m(Position(45, -98.5)) is None


def test_a_radial_averages_the_ground_from_3_2_to_16_1_km():
    one_metre_per_column = np.tile(np.arange(1001), (1001, 1))
    means = Terrain([tile(one_metre_per_column, 0.001)]).radial_means_m(TOWER, 4)
    columns_to_the_middle = (away(9.65).longitude - TOWER.longitude) / 0.001
    assert means - 500 == pytest.approx(
        [0, columns_to_the_middle, 0, -columns_to_the_middle], abs=0.05
    )


def test_terrain_joins_across_180_degrees():
    west = tile(np.full((3, 3), 10), 1, Position(52, 179))
    east = tile(np.full((3, 3), 10), 1, Position(52, -179))
    assert Terrain([west, east]).ground_haat_m(Position(52, 179.99)) == pytest.approx(0)
    across = tile(np.full((3, 3), 7), 1, Position(52, 180))
    assert Terrain([across]).elevation_m(Position(52, -179.5)) == pytest.approx(7)


def test_fixed_device_may_stand_on_ground_up_to_76_m_above_average():
    assert power(scene(terrain=hill(76)), TOWER, 30, fixed()) == 36
    too_high = answers(scene(terrain=hill(77)), TOWER, fixed()).values()
    assert not any(each.available for each in too_high)
    assert all("15.709(b)(2)" in [reason.rule for reason in each.reasons] for each in too_high)


def test_high_ground_does_not_bar_a_portable_device():
    assert power(scene(terrain=hill(500)), TOWER, 30) == 20


def test_fixed_antenna_may_be_up_to_30_m_high():
    assert power(scene(), TOWER, 30, fixed(30)) == 36
    assert not any(each.available for each in answers(scene(), TOWER, fixed(30.1)).values())


@pytest.mark.parametrize("terrain", [Terrain(), Terrain([tile(np.zeros((11, 11)), 0.01)])])
def test_without_all_its_terrain_only_a_portable_device_is_answered(terrain):
    engine = scene(terrain=terrain)
    with pytest.raises(MissingDataError, match="No terrain"):
        engine.look_up(TOWER, fixed(), NOW)
    assert power(engine, TOWER, 30) == 20
