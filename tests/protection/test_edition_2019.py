"""Edition 2019. The distances come from the reference tables, on both sides of every cell."""

import csv
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from federation.fcc.readers import station_csv
from protection import facilities, receive_sites
from protection.contours import contour_of
from protection.devices import Device, DeviceClass
from protection.directory import station_zone
from protection.editions import EDITION_2019
from protection.engine import Engine
from protection.geodesy import Position
from protection.perimeters import TelemetryZone, WirelessZone
from protection.schedules import Event, Timetable
from protection.shapes import Area, Spot
from protection.terrain import Grid, Terrain, Tile
from protection.wireless_band import DOWNLINK_MHZ, UPLINK_MHZ, affected_by
from protection.zones import MicrophoneZone
from tests.support.scenes import FLAT_EARTH, PORTABLE, SOURCE, fixed, scene, tv
from tests.support.world import NOW, TOWER, away

GAP = None


def look_up(engine, place, device, haat_m=None):
    """For a height above average terrain, the antenna is 1 m up on ground of the rest."""
    if haat_m is not None:
        engine.terrain, device = Terrain(), device._replace(antenna_m=1)
        engine.terrain.ground_haat_m = lambda _: haat_m - 1
    return engine.look_up(place, device, NOW, EDITION_2019)


def powers(engine, place, device, haat_m=None):
    return {e.channel: e.max_eirp_dbm for e in look_up(engine, place, device, haat_m).channels}


# A kilometre deep, with the tower in the middle of its northern side.
PLOT = Area.within(
    [
        Position(TOWER.latitude - south, TOWER.longitude + east)
        for south, east in ((0, -0.01), (0, 0.01), (0.01, 0.01), (0.01, -0.01))
    ]
)


def licensee(blocks="C", commenced=NOW):
    halves = (affected_by(blocks, start) for start in (UPLINK_MHZ, DOWNLINK_MHZ))
    return WirelessZone(SOURCE, PLOT, *halves, commenced)


def protecting(what):
    """An engine, how far the thing reaches north of the tower, and a channel for each relation."""
    if what == "tv":
        return scene(tv(26)), 50, {"co": 26, "adjacent": 27}
    if what == "wmts":
        return scene(zones=[TelemetryZone(SOURCE, PLOT)]), 0, {"co": 37, "adjacent": 36}
    # Block C's uplink is 673 to 678 MHz. Channel 48 overlaps it, and 49 is 2 MHz above.
    return scene(zones=[licensee()]), 0, {"co": 48, "adjacent": 49}


@pytest.fixture(scope="module")
def table(data):
    def read(name):
        with (data.parent / f"rules/later/{name}.csv").open() as stream:
            return list(csv.DictReader(stream))

    return read


def assert_needs(thing, relation, dbm, km, device, haat_m=None):
    engine, edge_km, channels = thing
    inside, outside = (
        powers(engine, away(edge_km + km + side, 0), device, haat_m)[channels[relation]] or 0
        for side in (-0.002, 0.002)
    )
    assert inside < dbm <= outside, (relation, dbm, km, haat_m)


@pytest.mark.parametrize("serves_mode1", [False, True])
@pytest.mark.parametrize(
    ("name", "what", "relation"),
    [
        ("tv_cochannel_fixed", "tv", "co"),
        ("tv_adjacent_fixed", "tv", "adjacent"),
        ("600mhz_uplink_cochannel_fixed", "600_uplink", "co"),
        ("600mhz_uplink_adjacent_fixed", "600_uplink", "adjacent"),
        ("wmts_ch37_cochannel_fixed", "wmts", "co"),
        ("wmts_adjacent_ch36_38_fixed", "wmts", "adjacent"),
    ],
)
def test_every_cell_for_a_fixed_device(table, name, what, relation, serves_mode1):
    thing, device, cells = protecting(what), fixed()._replace(serves_mode1=serves_mode1), 0
    (added,) = [
        r
        for r in table("fixed_serving_mode1_add")
        if (r["protected"], r["relation"]) == (what, relation)
    ]
    for row in table(name):
        steps = {int(k[6:8]): v for k, v in row.items() if k.startswith("km_at")}
        heights = (float(row.get("haat_from_m") or -50), float(row.get("haat_to_m", 250)) - 0.01)
        for dbm, km in (steps or {int(row["eirp_dbm"]): row["km"]}).items():
            more = float(added[f"add_km_mode1_{'le' if dbm == 16 else 'gt'}_40mW"]) * serves_mode1
            for haat_m in (each for each in heights if each <= 106 or not serves_mode1):
                assert_needs(thing, relation, dbm, float(km) + more, device, haat_m)
                cells += 1
    assert cells >= 6


def test_every_cell_for_a_portable_device(table):
    for row in table("portable_mode2"):
        for column, serves_mode1 in (("km_peer_mode2_or_fixed", False), ("km_peer_mode1", True)):
            device = PORTABLE._replace(serves_mode1=serves_mode1)
            thing = protecting(row["protected"])
            assert_needs(thing, row["relation"], int(row["eirp_dbm"]), float(row[column]), device)


def test_every_distance_from_the_other_services(table):
    rules = EDITION_2019
    site = receive_sites.keyhole(
        SOURCE, site=TOWER, call_sign="W", channel=26, transmitter=away(200, 0), edition=rules
    )
    link = facilities.bas_link(
        SOURCE, receiver=TOWER, transmitter=away(9, 0), channel=26, edition=rules
    )
    tonight = Timetable([Event(NOW, NOW + timedelta(hours=1))], NOW.tzinfo, NOW + timedelta(days=1))
    # The zones, their centre, and a channel for each relation.
    scenes = {
        "receive": ([site], TOWER, 26, 27),
        "BAS": ([link], TOWER, 26, 27),
        "PLMRS metro": ([], Position(32.785972, -96.793889), 16, 17),
        "PLMRS waiver": ([facilities.land_mobile_base(SOURCE, TOWER, 16, rules)], TOWER, 16, 17),
        "LPAS": ([MicrophoneZone(SOURCE, Spot(TOWER), (26,), tonight)], TOWER, 26, None),
        "radio": ([], Position(40.133889, -105.244444), 26, None),
        # Block C's downlink is 627 to 632 MHz.
        "600": ([licensee()], TOWER, 40, 39),
    }
    for row in table("other_services"):
        zones, centre, *channels = next(
            v for k, v in scenes.items() if row["protected"].startswith(k)
        )
        device = PORTABLE if row["device"] == "portable" else fixed(3)
        expected = {">4 W": (36, 40), "<=4 W": (None, 36), "portable": (None, 20)}.get(
            row["device"], (None, 40)
        )
        bearing = 180 if "outside arc" in row["protected"] else 0
        for channel, km in zip(channels, (row["co_km"], row["adjacent_km"]), strict=True):
            places = [away(float(km) + side, bearing, centre) for side in (-0.005, 0.005) if km]
            found = tuple(powers(scene(zones=zones), each, device)[channel] for each in places)
            assert found == (expected if km else ()), row


def test_every_observatory_closes_everything_within_2_4_km(table):
    engine = scene()
    for row in table("radio_astronomy"):
        centre = Position(float(row["lat"]), float(row["lon"]))
        near, far = (powers(engine, away(km, 0, centre), PORTABLE) for km in (2.39, 2.41))
        assert (set(near.values()), far[30]) == ({None}, 20)


def test_the_channel_plan_and_its_powers():
    service_band = [*range(39, 44), *range(47, 52)]
    low = {37: 16, GAP: 16}
    assert (
        powers(scene(), TOWER, PORTABLE) == dict.fromkeys([*range(14, 37), *service_band], 20) | low
    )
    strong = dict.fromkeys([*range(2, 36), *service_band], 40) | {36: 36} | low
    assert powers(scene(), TOWER, fixed()) == strong
    serving = powers(scene(), TOWER, fixed()._replace(serves_mode1=True))
    assert serving == {k: v for k, v in strong.items() if k not in range(14)}


@pytest.mark.parametrize(
    ("place", "closed"),
    [
        (Position(21.31, -157.86), {17}),
        (Position(37.51, -80.49), {37}),
        (Position(37.49, -80.49), set()),
        (Position(18.09, -67.89), {37}),
        (Position(41.98, -91.67), {37}),
        (Position(41.59, -93.62), set()),
    ],
    ids=["Honolulu", "quiet zone", "south of it", "Mona", "Cedar Rapids", "Des Moines"],
)
def test_channels_17_and_37_are_closed_in_their_places(place, closed):
    assert {k for k, dbm in powers(scene(), place, PORTABLE).items() if not dbm} == closed


def test_a_station_still_on_channel_45_or_46_closes_the_duplex_gap():
    assert [powers(scene(tv(each)), TOWER, PORTABLE)[GAP] for each in (44, 45, 46)] == [
        16,
        None,
        None,
    ]


@pytest.mark.parametrize(("stations", "roomy"), [(11, True), (12, False)])
def test_a_band_is_less_congested_while_half_its_channels_are_open(stations, roomy):
    engine = scene(*map(tv, range(14, 14 + stations)))
    usual, tall = (powers(engine, TOWER, fixed(each)) for each in (30, 100))
    assert (usual[30], usual[40], usual[9]) == ((40, 40, 40) if roomy else (36, 36, 40))
    assert (tall[30], tall[9], tall[37]) == (40 if roomy else None, 40, None)
    beyond = (look_up(engine, away(50 + km, 0), fixed()).less_congested for km in (2.39, 2.41))
    assert ["uhf" in each for each in beyond] == [roomy, True]


def test_40_mw_beside_a_station_needs_an_antenna_of_10_m_at_most():
    assert [powers(scene(tv(26)), TOWER, fixed(each))[27] for each in (10, 10.1)] == [16, None]


@pytest.mark.parametrize(
    ("device", "limit_m", "words"),
    [(fixed(), 250, "later amendments"), (fixed()._replace(serves_mode1=True), 106, "Mode I")],
)
def test_too_high_above_average_terrain_is_refused_with_the_reason(device, limit_m, words):
    assert all(powers(scene(), TOWER, device, limit_m).values())
    for each in look_up(scene(), TOWER, device, limit_m + 0.1).channels:
        assert (each.available, words in each.reasons[0].detail) == (False, True)


def test_a_licensee_counts_once_it_starts_and_never_in_the_duplex_gap():
    def closed(hours):
        engine = scene(zones=[licensee("A", NOW + timedelta(hours=hours))])
        return {k for k, dbm in powers(engine, TOWER, PORTABLE).items() if not dbm}

    assert (closed(48), closed(47)) == (set(), {39, 40, 47})


@pytest.fixture(scope="module")
def repacked(data):
    stations = station_csv.read((data / "stations/stations_2017_repack.csv").read_text()).stations
    zones = [
        station_zone(
            str(number),
            call_sign=each.call_sign,
            country=each.country,
            channel=each.channel,
            position=each.position,
            distances_km=contour_of(each, FLAT_EARTH, EDITION_2019).distances_km,
        )
        for number, each in enumerate(stations)
    ]
    heights = np.random.default_rng(2017).integers(0, 300, (150, 300), dtype="i2")
    hills = Tile("hills", Grid(50, -126, 0.2, 0.2, 150, 300), lambda: heights)
    return Engine(EDITION_2019, zones, Terrain([hills]))


PLACES = st.builds(Position, st.floats(33, 41.5), st.floats(-114, -80))
DEVICES = st.builds(
    Device,
    st.sampled_from(DeviceClass),
    st.floats(0, 60),
    st.floats(0, 2000),
    serves_mode1=st.booleans(),
)


def assert_no_higher(after, before):
    assert [k for k, dbm in after.items() if (dbm or 0) > (before[k] or 0)] == []


@given(PLACES, DEVICES, st.floats(0, 50), st.floats(0, 20_000))
def test_more_height_or_uncertainty_never_raises_the_power(repacked, place, device, up_m, doubt_m):
    before = powers(repacked, place, device)
    for change in (
        {"antenna_m": device.antenna_m + up_m},
        {"uncertainty_m": device.uncertainty_m + doubt_m},
    ):
        assert_no_higher(powers(repacked, place, device._replace(**change)), before)


@given(PLACES, DEVICES, st.floats(0, 40), st.integers(2, 36))
def test_a_registration_never_opens_a_channel(repacked, place, device, km, channel):
    before, site = powers(repacked, place, device), away(km, 0, place)
    plot = Area.within([site, away(1, 0, site), away(1, 90, site)])
    for zone in (
        facilities.bas_link(
            SOURCE, receiver=site, transmitter=TOWER, channel=channel, edition=EDITION_2019
        ),
        TelemetryZone(SOURCE, plot),
        WirelessZone(SOURCE, plot, *[affected_by("BF", UPLINK_MHZ)] * 2, NOW),
    ):
        repacked.index.update({"new": [zone]})
        after = powers(repacked, place, device)
        repacked.index.update({"new": []})
        assert_no_higher(after, before)
