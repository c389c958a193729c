"""Where each kind of missing data makes a gap."""

import numpy as np
import pytest

from protection.completeness import Listed, Shortfalls, shortfalls, tv_sites
from protection.gaps import Coverage, UnsurveyedContour
from protection.geodesy import Position
from protection.terrain import VOID, Terrain
from tests.protection.test_terrain import tile
from tests.support.world import TOWER, away

DETROIT = Position(42.33, -83.05)
EL_PASO = Position(31.76, -106.49)
HONOLULU = Position(21.3, -157.86)
JUNEAU = Position(58.3, -134.4)
TIMES_SQUARE = Position(40.758, -73.9855)
SERVICES = ("full_power", "full_power", "class_a", "translator", "translator", "low_power")


def national_list(keep=lambda site: True):
    """Return a list that has 18 transmitters, of several services, at each site that is kept."""
    return [
        Listed(site.country, SERVICES[number % 6], 2 + (index + number) % 35, *site.position)
        for index, site in enumerate(filter(keep, tv_sites()))
        for number in range(18)
    ]


def codes(listed, place, **options):
    return [gap.code for gap in Coverage(stations=shortfalls(listed, **options)).gaps_at(place, 15)]


@pytest.mark.parametrize("place", [DETROIT, EL_PASO, HONOLULU, JUNEAU, TIMES_SQUARE])
def test_a_whole_list_leaves_no_gap(place):
    assert codes(national_list(), place) == []


def test_a_missing_market_makes_a_gap_throughout_its_own_region_only():
    listed = national_list(lambda site: site.name != "Wichita KS")
    assert codes(listed, TIMES_SQUARE) == ["stations"]
    assert codes(listed, HONOLULU) == []
    assert codes(listed, TOWER, off_the_air=["Wichita KS"]) == []


def test_a_missing_minor_site_makes_a_gap_only_around_itself():
    minor = next(site for site in tv_sites() if not site.is_market and site.name.endswith("UT"))
    listed = national_list(lambda site: site != minor)
    assert codes(listed, away(450, 90, minor.position)) == ["stations"]
    assert codes(listed, TIMES_SQUARE) == []


@pytest.mark.parametrize(
    "keep", [lambda each: each.service != "translator", lambda each: each.channel > 13]
)
def test_a_list_without_a_service_or_a_band_is_not_national(keep):
    assert codes(list(filter(keep, national_list())), HONOLULU) == ["stations"]


@pytest.mark.parametrize(
    ("country", "near", "far"),
    [("CA", DETROIT, EL_PASO), ("CA", JUNEAU, TIMES_SQUARE), ("MX", EL_PASO, TOWER)],
)
def test_a_missing_neighbour_makes_a_gap_near_its_border(country, near, far):
    listed = national_list(lambda site: site.country != country)
    assert codes(listed, near) == ["foreign_stations"]
    assert codes(listed, far) == []


def test_a_neighbours_list_that_lacks_a_city_makes_a_gap_near_its_border():
    listed = national_list(lambda site: site.name != "Windsor")
    assert codes(listed, DETROIT) == ["stations"]
    assert codes(listed, TOWER) == []
    assert codes(listed, JUNEAU) == []


def test_a_contour_without_terrain_makes_a_gap_as_far_as_it_could_restrict_the_device():
    unsurveyed = [UnsurveyedContour("WAAA-TV", "US", TOWER, reach_km=100)]
    coverage = Coverage(stations=Shortfalls(), unsurveyed=unsurveyed)
    for azimuth in range(0, 360, 15):
        (gap,) = coverage.gaps_at(away(114.9, azimuth), 15)
        assert coverage.gaps_at(away(156, azimuth), 15) == ()
        assert coverage.gaps_at(away(156, azimuth), 56) == (gap,)
    assert gap.code == "terrain"
    assert "WAAA-TV" in gap.detail


THREE_SECONDS = 3 / 3600


def test_ground_is_coarse_unless_fine_terrain_covers_its_radials():
    coarse = tile(np.zeros((5, 5)), 1)
    fine = tile(np.zeros((601, 601)), THREE_SECONDS)
    assert Terrain([coarse]).ground(TOWER).is_coarse
    assert Terrain([tile(np.zeros((601, 601)), 4 / 3600)]).ground(TOWER).is_coarse
    assert not Terrain([coarse, fine]).ground(TOWER).is_coarse
    assert Terrain([coarse, fine]).ground(away(10)).is_coarse


@pytest.mark.parametrize(("void_rows", "is_known"), [(3, True), (12, False)])
def test_a_lone_void_on_a_radial_is_bridged(void_rows, is_known):
    heights = np.full((601, 601), 100)
    heights[200 : 200 + void_rows - 1, 295:305] = VOID
    assert (Terrain([tile(heights, THREE_SECONDS)]).ground(TOWER) == (0, False)) == is_known
