"""Describing a position by its nearest town."""

import re

import pytest

from protection.geodesy import Position
from protection.towns import describe_place
from tests.support.world import away

FORT_SUMNER = Position(34.4717, -104.2455)


@pytest.mark.parametrize(
    ("azimuth_deg", "direction"), [(0, "north"), (45, "northeast"), (270, "west")]
)
def test_a_place_is_given_by_its_distance_and_direction_from_a_town(azimuth_deg, direction):
    words = describe_place(away(15, azimuth_deg, FORT_SUMNER))
    km = re.fullmatch(rf"(\d+) km {direction} of Fort Sumner, NM", words)[1]
    assert int(km) == pytest.approx(15, abs=2)


@pytest.mark.parametrize(
    ("position", "ending"),
    [
        (FORT_SUMNER, "near Fort Sumner, NM"),
        (Position(13.4757, 144.7489), ", GU"),
        # Attu is across longitude 180° from every town in Alaska.
        (Position(52.9, 173.2), "west of Adak, AK"),
    ],
)
def test_towns_are_found_across_the_country(position, ending):
    assert describe_place(position).endswith(ending)
