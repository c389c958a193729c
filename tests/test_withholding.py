"""Withhold parts of the nation's data. Wherever that frees a channel, the answer names a gap."""

import csv
import random

import pytest
import rasterio
from rasterio.windows import Window

from federation.fcc.feeds import WAVEDB_FILES
from federation.fcc.models import WAVEDB_BASES, WAVEDB_LINKS, Feed
from federation.peers.gaps import changing_sources
from protection.devices import Device, DeviceClass
from protection.errors import MissingDataError
from protection.geodesy import Position, distance_km
from protection.jurisdiction import in_united_states
from protection.states import state_at
from registrations.incumbents.facilities import licensed_facilities
from registrations.incumbents.models import Licence
from registrations.runtime.engine import current_engine
from tests.support.fcc_files import load
from tests.support.world import NOW, away, write_geotiff

pytestmark = pytest.mark.sqlite_only

DEVICES = (Device(DeviceClass.MODE2), Device(DeviceClass.FIXED, 30))
PLACES_FOR_EACH = 300


def place_of(row):
    return Position(float(row["latitude"]), float(row["longitude"]))


def places_near(centres, seeded):
    """Return random places in the United States, within 150 km of random centres."""
    places = []
    while len(places) < PLACES_FOR_EACH:
        place = away(seeded.uniform(0, 150), seeded.uniform(0, 360), seeded.choice(centres))
        if in_united_states(place):
            places.append(place)
    return places


def split_terrain(source, folder):
    """Write the raster as tiles of 10 degrees that overlap by a sample, and return their paths."""
    paths = []
    with rasterio.open(source) as raster:
        for top in range(0, raster.height - 1, 600):
            for left in range(0, raster.width - 1, 600):
                heights = raster.read(1, window=Window(left, top, 601, 601))
                west, north = raster.xy(top, left, offset="ul")
                path = folder / f"{top}-{left}.tif"
                options = {"step": raster.transform.a, "nodata": raster.nodata}
                paths.append(write_geotiff(path, heights, west, north, **options))
    return paths


def powers_and_gaps(engine, place, device):
    try:
        answer = engine.look_up(place, device, NOW)
    except MissingDataError:
        return {}, set()
    powers = {each.channel: each.max_eirp_dbm for each in answer.channels if each.available}
    return powers, {gap.code for gap in answer.gaps}


def count_freed_places(full, withheld, places, codes):
    """Return how many answers gain a channel or power. Assert that each has one of these gaps."""
    freed = 0
    for place in places:
        for device in DEVICES:
            right, _ = powers_and_gaps(full, place, device)
            given, gaps = powers_and_gaps(withheld, place, device)
            if any(dbm > right.get(channel, 0) for channel, dbm in given.items()):
                freed += 1
                assert gaps & codes, (place, device)
    return freed


def station_filters(rows, seeded):
    """Yield the name of each way of withholding stations, and the test for a withheld row."""
    yield "Canada", lambda row: row["country"] == "CA"
    yield "Mexico", lambda row: row["country"] == "MX"
    yield "western Canada", lambda row: row["country"] == "CA" and place_of(row).longitude < -100
    yield "translators", lambda row: row["service"] == "translator"
    yield "Hawaii", lambda row: row["country"] == "US" and state_at(place_of(row)) == "HI"
    state = seeded.choice(["VT", "NV", "WV", "ND"])
    yield state, lambda row: row["country"] == "US" and state_at(place_of(row)) == state
    mainland = [row for row in rows if row["country"] == "US" and 25 < place_of(row).latitude < 49]
    for radius_km in (200, 300):
        centre = place_of(seeded.choice(mainland))
        yield centre, lambda row, at=centre, km=radius_km: distance_km(at, place_of(row)) < km


def test_a_channel_that_withheld_data_would_close_is_never_free_without_a_gap(home, data, tmp_path):
    seeded = random.Random(13)
    national = data / "stations/stations_2014.csv"
    with national.open() as stream:
        rows = list(csv.DictReader(stream))
    everywhere = [place_of(row) for row in rows]
    tiles = split_terrain(data / "terrain/conus_1arcmin.tif", tmp_path)
    seeded.shuffle(tiles)

    # An engine never changes, so each stage of loading leaves one that lacks the later terrain.
    links, bases = (data / "wavedb" / WAVEDB_FILES[feed] for feed in (WAVEDB_LINKS, WAVEDB_BASES))
    load(national, links, bases, data / "terrain/hawaii_1arcmin.tif")
    lacking_terrain = []
    for files in (tiles[:5], tiles[5:-4], tiles[-4:]):
        lacking_terrain.append(current_engine())
        load(*files)
    full = current_engine()

    # The property would be empty if the full database had gaps everywhere.
    anywhere = places_near(everywhere, seeded)
    with_gaps = [each for each in anywhere if powers_and_gaps(full, each, DEVICES[0])[1]]
    assert len(with_gaps) < 0.2 * len(anywhere)

    for engine in lacking_terrain:
        assert count_freed_places(full, engine, anywhere, {"terrain"})

    sites = places_near([each.zone.centre for each in licensed_facilities()], seeded)
    for code, feed, service, file in (
        ("links", WAVEDB_LINKS, Licence.WAVEDB_LINK, links),
        ("land_mobile", WAVEDB_BASES, Licence.WAVEDB_BASE, bases),
    ):
        with changing_sources():
            Feed.objects.filter(name=feed).delete()
            Licence.objects.filter(service=service).delete()
        assert count_freed_places(full, current_engine(), sites, {code})
        load(file)

    for name, is_withheld in station_filters(rows, seeded):
        withheld = [is_withheld(row) for row in rows]
        with (tmp_path / "partial.csv").open("w") as stream:
            writer = csv.DictWriter(stream, rows[0])
            writer.writeheader()
            writer.writerows(row for row, gone in zip(rows, withheld, strict=True) if not gone)
        load(tmp_path / "partial.csv", "--force")
        centres = [place for place, gone in zip(everywhere, withheld, strict=True) if gone]
        codes = {"foreign_stations"} if name in ("Canada", "Mexico") else {"stations"}
        assert count_freed_places(full, current_engine(), places_near(centres, seeded), codes), name
