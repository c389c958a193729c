"""The shapes that the kinds give for downloads and maps."""

import pytest
import shapely

from registrations.filings.kinds import KINDS
from tests.support.world import headend, hospital, microphones, service_area


def positions(*lon_lats):
    return [{"latitude": latitude, "longitude": longitude} for longitude, latitude in lon_lats]


CLOCKWISE = positions((-98, 37), (-98, 37.01), (-97.99, 37.01), (-97.99, 37))
CROSSED = [CLOCKWISE[index] for index in (0, 2, 1, 3)]
SQUARE = shapely.box(-98, 37, -97.99, 37.01)


def geometry_of(record):
    return KINDS[record["kind"]].geometry(record)


def test_sites_are_points_in_longitude_and_latitude():
    assert geometry_of(headend(location=CLOCKWISE[0])) == shapely.Point(-98, 37)
    two_points = geometry_of(microphones(points=CLOCKWISE[:2]))
    assert two_points == shapely.MultiPoint([(-98, 37), (-98, 37.01)])


@pytest.mark.parametrize(
    "record",
    [
        hospital(perimeter=CLOCKWISE),
        microphones(points=None, quadrilaterals=[CLOCKWISE]),
        microphones(points=None, quadrilaterals=[CROSSED]),
    ],
)
def test_an_area_is_a_counterclockwise_polygon(record):
    polygon = geometry_of(record)
    assert polygon.hausdorff_distance(SQUARE) < 1e-9
    assert polygon.exterior.is_ccw


def test_several_areas_are_a_collection():
    areas = geometry_of(microphones(points=None, quadrilaterals=[CLOCKWISE, CLOCKWISE]))
    assert [each.geom_type for each in areas.geoms] == ["Polygon", "Polygon"]


def test_a_confidential_area_is_drawn_only_for_a_viewer_who_has_its_perimeter():
    record = service_area(perimeter=CLOCKWISE)
    kind = KINDS[record["kind"]]
    assert kind.geometry(record).is_empty
    (area,) = kind.confidential_areas(record)
    assert area.hausdorff_distance(SQUARE) < 1e-9
    del record["perimeter"]
    assert not kind.confidential_areas(record)
