"""Edition 2019, checked against the reference tables on both sides of every distance."""

import csv
from datetime import timedelta
from typing import NamedTuple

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
from protection.terrain import Grid, Ground, Terrain, Tile
from protection.wireless_band import DOWNLINK_MHZ, UPLINK_MHZ, affected_by
from protection.zones import MicrophoneZone
from tests.support.scenes import FLAT_EARTH, PORTABLE, SOURCE, fixed, scene, tv
from tests.support.world import NOW, TOWER, away

# The duplex gap has no channel number.
DUPLEX_GAP = None


def look_up(engine, place, device, haat_m=None):
    """Look up under edition 2019, with the antenna at ``haat_m`` and 1 m high if that is given."""
    if haat_m is not None:
        device = device._replace(antenna_m=1)
        engine.terrain = Terrain()
        engine.terrain.ground = lambda _: Ground(haat_m - 1, is_coarse=False)
    return engine.look_up(place, device, NOW, EDITION_2019)


def powers(engine, place, device, haat_m=None):
    answer = look_up(engine, place, device, haat_m)
    return {each.channel: each.max_eirp_dbm for each in answer.channels}


def closed_to_portables(engine, place):
    return {channel for channel, dbm in powers(engine, place, PORTABLE).items() if dbm is None}


# This plot is a kilometre deep, with the tower in the middle of its northern side.
PLOT = Area.within(
    [
        Position(TOWER.latitude - south, TOWER.longitude + east)
        for south, east in ((0, -0.01), (0, 0.01), (0.01, 0.01), (0.01, -0.01))
    ]
)


def licensee(blocks="C", commenced=NOW):
    halves = (affected_by(blocks, start) for start in (UPLINK_MHZ, DOWNLINK_MHZ))
    return WirelessZone(SOURCE, PLOT, *halves, commenced)


class Protected(NamedTuple):
    """An engine that protects one thing, whose edge lies due north of the tower."""

    engine: Engine
    edge_km: float
    # The keys are the reference tables' relations, "co" and "adjacent".
    channels: dict[str, int]


def protecting(what):
    if what == "tv":
        return Protected(scene(tv(26)), 50, {"co": 26, "adjacent": 27})
    if what == "wmts":
        return Protected(scene(zones=[TelemetryZone(SOURCE, PLOT)]), 0, {"co": 37, "adjacent": 36})
    # Block C's uplink is 673 to 678 MHz. Channel 48 overlaps it, and 49 is 2 MHz above.
    return Protected(scene(zones=[licensee()]), 0, {"co": 48, "adjacent": 49})


@pytest.fixture(scope="module")
def table(data):
    def read(name):
        with (data.parent / f"rules/later/{name}.csv").open() as stream:
            rows = list(csv.DictReader(stream))
        assert rows, f"{name} is empty, so a loop over it would check nothing."
        return rows

    return read


def assert_needs(protected, relation, dbm, km, device, haat_m=None):
    """Assert that the device gets ``dbm`` just beyond ``km`` from the edge, and not just within."""

    def power_at(km_from_edge):
        place = away(protected.edge_km + km_from_edge, 0)
        return powers(protected.engine, place, device, haat_m)[protected.channels[relation]] or 0

    assert power_at(km - 0.002) < dbm, (relation, km, haat_m)
    assert power_at(km + 0.002) >= dbm, (relation, km, haat_m)


def distances_by_power(row):
    """Read a row that has either a column for each power, such as km_at_16dBm, or just one."""
    if "km" in row:
        return {int(row["eirp_dbm"]): float(row["km"])}
    return {
        int(column.removeprefix("km_at_").removesuffix("dBm")): float(km)
        for column, km in row.items()
        if column.startswith("km_at_")
    }


def heights_to_try(row, serves_mode1):
    """Return the lowest and highest HAAT of the row, if the device may operate at them."""
    lowest_m = float(row.get("haat_from_m") or -50)
    highest_m = float(row.get("haat_to_m", 250)) - 0.01
    limit_m = 106 if serves_mode1 else 250
    return [haat_m for haat_m in (lowest_m, highest_m) if haat_m <= limit_m]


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
    protected = protecting(what)
    device = fixed()._replace(serves_mode1=serves_mode1)
    (added,) = [
        row
        for row in table("fixed_serving_mode1_add")
        if row["protected"] == what and row["relation"] == relation
    ]
    checked = 0
    for row in table(name):
        for dbm, km in distances_by_power(row).items():
            if serves_mode1:
                column = "add_km_mode1_le_40mW" if dbm == 16 else "add_km_mode1_gt_40mW"
                km += float(added[column])
            for haat_m in heights_to_try(row, serves_mode1):
                assert_needs(protected, relation, dbm, km, device, haat_m)
                checked += 1
    assert checked >= 6


def test_every_cell_for_a_portable_device(table):
    for row in table("portable_mode2"):
        for column, serves_mode1 in (("km_peer_mode2_or_fixed", False), ("km_peer_mode1", True)):
            device = PORTABLE._replace(serves_mode1=serves_mode1)
            protected = protecting(row["protected"])
            dbm = int(row["eirp_dbm"])
            assert_needs(protected, row["relation"], dbm, float(row[column]), device)


def test_every_distance_from_the_other_services(table):
    rules = EDITION_2019
    site = receive_sites.keyhole(
        SOURCE, site=TOWER, call_sign="W", channel=26, transmitter=away(200, 0), edition=rules
    )
    link = facilities.bas_link(
        SOURCE, receiver=TOWER, transmitter=away(9, 0), channel=26, edition=rules
    )
    tonight = Timetable([Event(NOW, NOW + timedelta(hours=1))], NOW.tzinfo, NOW + timedelta(days=1))
    # Each scene has its zones, their centre, the protected channel and an adjacent one.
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
    # For each of the table's devices, these are the powers just inside and outside the distance.
    expected = {
        ">4 W": (36, 40),
        "<=4 W": (None, 36),
        "portable": (None, 20),
        "fixed": (None, 40),
        "any": (None, 40),
    }
    for row in table("other_services"):
        (name,) = [name for name in scenes if row["protected"].startswith(name)]
        zones, centre, *channels = scenes[name]
        engine = scene(zones=zones)
        device = PORTABLE if row["device"] == "portable" else fixed(3)
        inside_dbm, outside_dbm = expected[row["device"]]
        bearing = 180 if "outside arc" in row["protected"] else 0
        for channel, km in zip(channels, (row["co_km"], row["adjacent_km"]), strict=True):
            if channel is None:
                assert km == "", row
                continue
            inside = away(float(km) - 0.005, bearing, centre)
            outside = away(float(km) + 0.005, bearing, centre)
            assert powers(engine, inside, device)[channel] == inside_dbm, row
            assert powers(engine, outside, device)[channel] == outside_dbm, row


def test_every_observatory_closes_everything_within_2_4_km(table):
    engine = scene()
    for row in table("radio_astronomy"):
        centre = Position(float(row["lat"]), float(row["lon"]))
        near, far = (powers(engine, away(km, 0, centre), PORTABLE) for km in (2.39, 2.41))
        assert set(near.values()) == {None}, row
        assert far[30] == 20, row


def test_the_channel_plan_and_its_powers():
    service_band = [*range(39, 44), *range(47, 52)]
    low = {37: 16, DUPLEX_GAP: 16}
    portable = dict.fromkeys([*range(14, 37), *service_band], 20) | low
    assert powers(scene(), TOWER, PORTABLE) == portable
    strong = dict.fromkeys([*range(2, 36), *service_band], 40) | {36: 36} | low
    assert powers(scene(), TOWER, fixed()) == strong
    serving = powers(scene(), TOWER, fixed()._replace(serves_mode1=True))
    assert serving == {channel: dbm for channel, dbm in strong.items() if channel not in range(14)}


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
    assert closed_to_portables(scene(), place) == closed


@pytest.mark.parametrize(("channel", "dbm"), [(44, 16), (45, None), (46, None)])
def test_a_station_still_on_channel_45_or_46_closes_the_duplex_gap(channel, dbm):
    assert powers(scene(tv(channel)), TOWER, PORTABLE)[DUPLEX_GAP] == dbm


@pytest.mark.parametrize(("stations", "usual_dbm", "tall_dbm"), [(11, 40, 40), (12, 36, None)])
def test_a_band_is_less_congested_while_half_its_channels_are_open(stations, usual_dbm, tall_dbm):
    engine = scene(*map(tv, range(14, 14 + stations)))
    usual = powers(engine, TOWER, fixed(30))
    tall = powers(engine, TOWER, fixed(100))
    assert usual[30] == usual[40] == usual_dbm
    assert tall[30] == tall_dbm
    # High VHF has no stations, and channel 37 is in no band.
    assert usual[9] == tall[9] == 40
    assert tall[37] is None


@pytest.mark.parametrize(
    ("stations", "km", "less_congested"),
    [(11, 2.39, True), (11, 2.41, True), (12, 2.39, False), (12, 2.41, True)],
)
def test_a_station_congests_its_band_to_2_4_km_from_its_contour(stations, km, less_congested):
    engine = scene(*map(tv, range(14, 14 + stations)))
    bands = look_up(engine, away(50 + km, 0), fixed()).less_congested
    assert ("uhf" in bands) == less_congested


def test_40_mw_beside_a_station_needs_an_antenna_of_10_m_at_most():
    assert [powers(scene(tv(26)), TOWER, fixed(each))[27] for each in (10, 10.1)] == [16, None]


@pytest.mark.parametrize(
    ("device", "limit_m", "words"),
    [(fixed(), 250, "later amendments"), (fixed()._replace(serves_mode1=True), 106, "Mode I")],
)
def test_too_high_above_average_terrain_is_refused_with_the_reason(device, limit_m, words):
    assert all(powers(scene(), TOWER, device, limit_m).values())
    for each in look_up(scene(), TOWER, device, limit_m + 0.1).channels:
        assert not each.available
        assert words in each.reasons[0].detail


def test_a_licensee_counts_once_it_starts_and_never_in_the_duplex_gap():
    def closed(hours):
        engine = scene(zones=[licensee("A", NOW + timedelta(hours=hours))])
        return closed_to_portables(engine, TOWER)

    assert closed(48) == set()
    assert closed(47) == {39, 40, 47}


@pytest.fixture(scope="module")
def repacked(data):
    """Return an engine with the real stations after the 2017 repack, on random hills."""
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
        # No station that is farther than this from `PLACES` can affect an answer there.
        if 30.5 < each.latitude < 44 and -117.5 < each.longitude < -76.5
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
    raised = [channel for channel, dbm in after.items() if (dbm or 0) > (before[channel] or 0)]
    assert raised == []


@given(PLACES, DEVICES, st.floats(0, 50), st.floats(0, 20_000))
def test_more_height_or_uncertainty_never_raises_the_power(repacked, place, device, up_m, wider_m):
    before = powers(repacked, place, device)
    for change in (
        {"antenna_m": device.antenna_m + up_m},
        {"uncertainty_m": device.uncertainty_m + wider_m},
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
