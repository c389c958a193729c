"""Edition 2010's protection of TV stations, the border, and the geometry behind them."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from protection.devices import Device
from protection.directory import Directory
from protection.editions import EDITION_2010, DeviceClass
from protection.engine import Engine
from protection.errors import MissingDataError
from protection.geodesy import Position, polar
from protection.jurisdiction import OutsideJurisdictionError, in_united_states, territory
from protection.planes import Planes
from protection.shapes import Radials
from tests.support.scenes import FLAT_EARTH, PORTABLE, answers, fixed, power, scene, tv
from tests.support.world import NOW, TOWER, away

SEPARATIONS = [
    (fixed(2.9), 6.0, 0.1),
    (fixed(3), 8.0, 0.1),
    (fixed(9.9), 8.0, 0.1),
    (fixed(10), 14.4, 0.74),
    (fixed(30), 14.4, 0.74),
]


@pytest.mark.parametrize(("device", "co_channel_km", "adjacent_km"), SEPARATIONS)
def test_fixed_device_keeps_the_separations_of_its_height(device, co_channel_km, adjacent_km):
    engine = scene(tv(26))
    for channel, km in ((26, co_channel_km), (25, adjacent_km), (27, adjacent_km)):
        assert power(engine, away(50 + km - 0.01), channel, device) is None
        assert power(engine, away(50 + km + 0.01), channel, device) == 36
    assert power(engine, TOWER, 28, device) == 36


def test_portable_device_keeps_6_km_whatever_height_it_gives():
    engine = scene(tv(26))
    high_up = Device(DeviceClass.MODE2, 30)
    assert power(engine, away(55.99), 26, high_up) is None
    assert power(engine, away(56.01), 26, high_up) == 20


def test_portable_device_drops_to_40_milliwatts_on_adjacent_channels():
    engine = scene(tv(26))
    assert [power(engine, away(km), 27) for km in (0, 50.09, 50.11)] == [16, 16, 20]
    (reason,) = answers(engine, TOWER)[27].reasons
    assert reason.rule == "15.712(a)(2)"
    assert reason.source.name == "WAAA-TV"


def test_uncertainty_beyond_50_m_is_added_to_the_separation():
    engine = scene(tv(26))
    unsure = Device(DeviceClass.MODE2, uncertainty_m=100_050)
    assert power(engine, away(155.9), 26, unsure) is None
    assert power(engine, away(156.1), 26, unsure) == 20


def test_every_reason_is_given_not_just_the_first():
    engine = scene(tv(26), tv(26, call_sign="WBBB"), tv(27, call_sign="WCCC"))
    reasons = answers(engine, TOWER)[26].reasons
    assert [reason.source.name for reason in reasons] == ["WAAA-TV", "WBBB", "WCCC"]


def test_separation_is_from_the_nearest_edge_not_along_the_radial():
    lobe = np.full(360, 10.0)
    lobe[:91] = 100
    engine = scene(tv(26, km=lobe))
    on_its_side = away(60, 0)
    assert power(engine, away(5.9, 270, on_its_side), 26) is None
    assert power(engine, away(6.1, 270, on_its_side), 26) == 20


def test_a_station_without_power_is_protected_where_it_stands():
    engine = scene(tv(26, km=0))
    assert [power(engine, away(km), 26) for km in (0, 5.99, 6.01)] == [None, None, 20]


@pytest.mark.parametrize(
    ("occupied", "reserved"),
    [
        ([], (36, 38)),
        ([36, 35, 38], (34, 39)),
        (range(38, 52), (35, 36)),
        ([*range(14, 37), 38], (39, 40)),
        ([*range(15, 37), *range(38, 52)], (14,)),
    ],
)
@pytest.mark.parametrize("device", [PORTABLE, fixed()])
def test_two_vacant_channels_nearest_37_are_reserved(occupied, reserved, device):
    answer = scene(*map(tv, occupied)).look_up(TOWER, device, NOW)
    assert answer.reserved == reserved
    assert not any(each.available for each in answer.channels if each.channel in reserved)


def test_the_reserved_pair_is_the_same_for_a_tall_fixed_device():
    engine = scene(tv(36))
    assert engine.look_up(away(55.9), fixed(), NOW).reserved == (35, 38)
    assert engine.look_up(away(56.1), fixed(), NOW).reserved == (36, 38)


def test_microphones_are_safe_where_no_device_may_go_and_no_station_is():
    safe = scene(tv(9), tv(20), tv(26)).microphone_channels(TOWER, NOW)
    assert safe.reserved == (36, 38)
    # 21, 25 and 27 are open to portable devices at 40 mW.
    assert safe.sheltered == (8, 10, 19)
    assert safe.occupied == (9, 20, 26)


def test_foreign_contour_is_protected_from_the_border_not_inside_the_us():
    in_saskatchewan = Position(49.2, -106)
    border = Position(49, -106)
    canadian, american = (scene(tv(26, in_saskatchewan, 80, each)) for each in ("CA", "US"))
    assert power(canadian, away(5.7, 180, border), 26) is None
    assert answers(canadian, away(5.7, 180, border))[26].reasons[0].rule == "15.712(g)"
    assert power(canadian, away(6.3, 180, border), 26) == 20
    assert power(canadian, away(1, 180, border), 27) == 20
    assert power(american, away(6.3, 180, border), 26) is None


def test_a_contour_reaches_across_180_degrees():
    semisopochnoi, gareloi = Position(51.95, 179.6), Position(51.79, -178.8)
    assert power(scene(tv(26, gareloi, 120)), semisopochnoi, 26) is None
    assert power(scene(tv(26, semisopochnoi, 120)), gareloi, 26) is None
    assert power(scene(tv(26, gareloi, 100)), semisopochnoi, 26) == 20


@pytest.mark.parametrize(
    "place",
    [
        (52.9, 173.1),  # Attu
        (21.3, -157.85),  # Honolulu
        (18.45, -66.1),  # San Juan
        (18.34, -64.93),  # Charlotte Amalie
        (13.47, 144.75),  # Hagåtña
        (15.19, 145.74),  # Saipan
        (-14.28, -170.7),  # Pago Pago
        (48.98, -123.07),  # Point Roberts
    ],
)
def test_the_states_and_territories_are_answered(place):
    assert power(scene(), Position(*place), 30) == 20


@pytest.mark.parametrize(
    ("place", "hint"),
    [
        ((42.3, -83.0), "outside"),  # Windsor, across the river from Detroit
        ((32.5, -117.0), "outside"),  # Tijuana
        ((30, -50), "outside"),
        ((90, 0), "outside"),
        ((38.5, 98.5), "did you mean -98.5"),
        ((-77, 38.9), "swapped"),
    ],
)
def test_a_place_abroad_is_refused(place, hint):
    with pytest.raises(OutsideJurisdictionError, match=hint):
        scene().look_up(Position(*place), PORTABLE, NOW)


def test_the_shortcut_for_inland_places_agrees_with_the_border():
    places = np.random.default_rng(707).uniform((15, -170), (72, -60), (20_000, 2))
    exact = shapely.intersects_xy(territory(), places[:, 1], places[:, 0])
    assert [in_united_states(Position(*each)) for each in places] == exact.tolist()


def test_without_stations_there_is_no_list():
    with pytest.raises(MissingDataError, match="No TV stations"):
        Engine(EDITION_2010, [], FLAT_EARTH).look_up(TOWER, PORTABLE, NOW)


@pytest.mark.parametrize("typed", ["WAAA-TV", "waaa", " Waaa tv ", "WAAATV", "waaa–dt"])
def test_call_signs_match_as_people_type_them(typed):
    assert list(Directory([tv(26), tv(26, call_sign="WAAB")]).matching(typed)) == ["WAAA-TV"]


def test_a_suffix_or_a_channel_tells_namesakes_apart():
    directory = Directory([tv(26), tv(30, call_sign="WAAA-LD"), tv(9, call_sign="K09AB-D")])
    assert len(directory.matching("WAAA")) == 2
    assert list(directory.matching("waaa-ld")) == ["WAAA-LD"]
    assert list(directory.matching("WAAA", 30)) == ["WAAA-LD"]
    assert list(directory.matching("k09abd")) == ["K09AB-D"]


@given(st.integers(0, 10**6), st.floats(0, 150), st.floats(0, 360))
def test_the_gap_to_any_contour_is_what_shapely_finds(seed, km, azimuth):
    contour = Radials(TOWER, np.random.default_rng(seed).uniform(5, 100, 12).repeat(30))
    offset = polar(km, azimuth)
    expected = contour.geometry().distance(shapely.Point(offset.real, offset.imag))
    assert contour.gap_km(offset) == pytest.approx(expected, abs=0.001)
    assert (contour.gap_km(offset, 14.4) <= 14.4) == (expected <= 14.4)


@given(st.floats(-15, 72), st.floats(-180, 180), st.floats(0, 200), st.floats(0, 360))
def test_the_index_places_a_position_within_a_metre(latitude, longitude, km, azimuth):
    place = away(km, azimuth, Position(latitude, longitude))
    (offset,) = Planes([latitude], [longitude]).offsets(place)
    assert abs(offset - polar(km, azimuth)) < 0.001


def test_a_fixed_device_that_serves_portable_ones_gets_nothing_below_channel_21():
    serving = fixed()._replace(serves_mode1=True)
    assert power(scene(), TOWER, 20, fixed()) == 36
    assert [power(scene(), TOWER, channel, serving) for channel in (2, 20, 21)] == [None, None, 36]
