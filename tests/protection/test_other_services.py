"""Edition 2010's protection of everything but TV stations."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest

from protection import facilities, receive_sites
from protection.editions import EDITION_2010
from protection.geodesy import Position
from protection.schedules import Event, Timetable
from protection.shapes import shape_of
from protection.zones import MicrophoneZone
from tests.support.scenes import PORTABLE, SOURCE, answers, fixed, power, scene, tv
from tests.support.world import NOW, TOWER, away

HOUR = timedelta(hours=1)


def assert_closed_to(engine, start, azimuth, channel, km, device=PORTABLE):
    """Assert that the channel is closed 10 m short of this distance, and open 10 m beyond it."""
    assert power(engine, away(km - 0.01, azimuth, start), channel, device) is None
    assert power(engine, away(km + 0.01, azimuth, start), channel, device) is not None


def receive_site(km_outside, known=True):
    """Return an engine and the position of its one receive site, due north of a 50 km contour.

    The engine lacks the station, so that only the keyhole closes channels.
    """
    site = away(50 + km_outside, 0)
    zone = receive_sites.keyhole(
        SOURCE,
        site=site,
        call_sign="WAAA-TV",
        channel=26,
        transmitter=tv(26) if known else TOWER,
        edition=EDITION_2010,
    )
    return scene(zones=[zone]), site


def test_keyhole_runs_to_the_contour_and_20_km_on_adjacent_channels():
    engine, site = receive_site(60)
    assert_closed_to(engine, site, 180, 26, 60)
    assert_closed_to(engine, site, 180, 25, 20)
    assert_closed_to(engine, site, 180, 27, 20)
    assert power(engine, site, 28) == 20


@pytest.mark.parametrize(
    ("azimuth", "co_channel_km", "adjacent_km"),
    [(149.9, 8, 2), (150.1, 60, 20), (209.9, 60, 20), (210.1, 8, 2)],
)
def test_keyhole_is_30_degrees_either_side(azimuth, co_channel_km, adjacent_km):
    engine, site = receive_site(60)
    assert_closed_to(engine, site, azimuth, 26, co_channel_km)
    assert_closed_to(engine, site, azimuth, 27, adjacent_km)


def test_keyhole_near_the_contour_keeps_its_whole_circles():
    engine, site = receive_site(5)
    assert_closed_to(engine, site, 180, 26, 8)
    assert_closed_to(engine, site, 180, 27, 5)
    assert_closed_to(engine, site, 0, 27, 2)


def test_keyhole_to_an_unknown_station_has_the_full_length():
    engine, site = receive_site(5, known=False)
    assert_closed_to(engine, site, 180, 26, 80)
    assert_closed_to(engine, site, 180, 27, 20)


@pytest.mark.parametrize(("km_east", "outside_km"), [(90, 10), (115, -15)])
def test_a_site_is_measured_from_the_nearest_of_a_stations_contours(km_east, outside_km):
    west = tv(26)
    east = tv(26, away(120), km=20)
    found = receive_sites.distance_from_contour(away(km_east), [west, east])
    assert found.transmitter is east
    assert found.outside_contour_km == pytest.approx(outside_km, abs=0.01)


@pytest.mark.parametrize(("km_south", "outside_km"), [(50, 0), (90, 10), (159, 79)])
def test_a_sites_distance_is_measured_from_the_whole_of_a_foreign_contour(km_south, outside_km):
    canadian = tv(26, Position(49.2, -106), 80, "CA")
    found = receive_sites.distance_from_contour(away(km_south, 180, canadian.centre), [canadian])
    assert found.outside_contour_km == pytest.approx(outside_km, abs=0.01)
    assert not found.is_covered


def test_bas_link_has_its_whole_keyhole_however_short_the_path():
    link = facilities.bas_link(
        SOURCE, receiver=TOWER, transmitter=away(5), channel=27, edition=EDITION_2010
    )
    engine = scene(zones=[link])
    assert_closed_to(engine, TOWER, 90, 27, 80)
    assert_closed_to(engine, TOWER, 90, 28, 20)
    assert_closed_to(engine, TOWER, 270, 27, 8)
    assert_closed_to(engine, TOWER, 270, 26, 2)
    assert answers(engine, TOWER)[27].reasons[0].rule == "15.712(c)"


def test_land_mobile_area_is_protected_to_134_and_131_km():
    dallas = Position(32.785972, -96.793889)
    assert_closed_to(scene(), dallas, 315, 16, 134, fixed())
    assert_closed_to(scene(), dallas, 315, 15, 131, fixed())
    assert len(EDITION_2010.land_mobile_areas) == 13


def test_land_mobile_on_channel_20_bars_portable_devices_from_21():
    los_angeles = Position(34.054167, -118.242028)
    assert_closed_to(scene(), los_angeles, 45, 21, 131)


def test_land_mobile_waiver_station_is_protected_to_54_and_51_km():
    engine = scene(zones=[facilities.land_mobile_base(SOURCE, TOWER, 17, EDITION_2010)])
    assert_closed_to(engine, TOWER, 10, 17, 54, fixed())
    assert_closed_to(engine, TOWER, 10, 18, 51, fixed())


@pytest.mark.parametrize(
    ("place", "channel", "closed"),
    [
        ((30.999, -90), 18, True),
        ((31.001, -90), 18, False),
        ((30.8, -87.001), 18, True),
        ((30.8, -86.999), 18, False),
        ((30.8, -90), 19, False),
        ((26.2, -97.7), 15, True),
        ((26.4, -98.6), 15, False),
    ],
)
def test_offshore_areas_close_their_own_channel_south_of_their_edge(place, channel, closed):
    rules = [each.rule for each in answers(scene(), Position(*place), fixed())[channel].reasons]
    assert ("15.712(e)" in rules) == closed


def test_an_observatory_closes_every_channel_to_2_4_km():
    green_bank = Position(38 + 25 / 60 + 59 / 3600, -(79 + 50 / 60 + 24 / 3600))
    assert_closed_to(scene(), green_bank, 0, 30, 2.4)
    assert not any(each.available for each in answers(scene(), green_bank, fixed()).values())
    for_microphones = scene().microphone_channels(green_bank, NOW)
    assert for_microphones.reserved == ()
    assert for_microphones.sheltered == ()
    assert len(EDITION_2010.observatories) == 16


def test_the_very_large_array_is_its_rectangle_plus_2_4_km():
    on_its_north_side = Position(34 + 14 / 60 + 56 / 3600, -107.6)
    assert_closed_to(scene(), on_its_north_side, 0, 30, 2.4)


def microphones(outline, start=NOW, end=NOW + HOUR, channels=(26,)):
    timetable = Timetable([Event(start, end)], ZoneInfo("America/Chicago"), NOW + 1000 * HOUR)
    return scene(zones=[MicrophoneZone(SOURCE, shape_of(outline), channels, timetable)])


def test_microphones_keep_portable_devices_400_m_and_fixed_ones_1_km_away():
    engine = microphones([TOWER])
    assert_closed_to(engine, TOWER, 90, 26, 0.4)
    assert_closed_to(engine, TOWER, 90, 26, 1, fixed())
    assert power(engine, TOWER, 27) == 20


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
def test_a_quadrilateral_is_protected_from_its_sides_in_any_order_of_corners(order):
    corners = [away(2**0.5, azimuth) for azimuth in (45, 135, 225, 315)]
    engine = microphones([corners[index] for index in order])
    for azimuth in (0, 90, 180, 270):
        assert_closed_to(engine, TOWER, azimuth, 26, 1.4)


def test_the_schedule_gives_the_usable_spans_of_48_hours():
    channel = answers(microphones([TOWER], NOW + HOUR, NOW + 3 * HOUR), TOWER)[26]
    assert channel.available
    assert list(channel.schedule) == [(NOW, NOW + HOUR, 20), (NOW + 3 * HOUR, NOW + 48 * HOUR, 20)]
    assert "from Mon 11 Jan 07:00 to Mon 11 Jan 09:00 CST" in channel.reasons[0].detail


def test_a_channel_closes_at_the_start_of_a_show_and_opens_at_its_end():
    engine = microphones([TOWER])
    second = timedelta(seconds=1)
    moments = (NOW - second, NOW, NOW + HOUR - second, NOW + HOUR)
    assert [power(engine, TOWER, 26, at=at) for at in moments] == [20, None, None, 20]


def test_a_show_beyond_48_hours_is_no_reason():
    assert not answers(microphones([TOWER], NOW + 48 * HOUR, NOW + 50 * HOUR), TOWER)[26].reasons


def test_microphones_never_move_the_reserved_channels():
    engine = microphones([TOWER], channels=(36, 38))
    assert engine.look_up(TOWER, PORTABLE, NOW).reserved == (36, 38)
