"""Compare the product's results with reference data from the FCC and from other databases.

With ``-s``, these tests print the figures that docs/accuracy.md reports.
"""

import csv
import gzip
import re
import statistics
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from dateutil.rrule import rrulestr
from shapely import Point

from federation.fcc.load import LoadBatch
from protection import curves
from protection.channels import band_of
from protection.contours import contour_of
from protection.directory import station_zone
from protection.editions import EDITION_2010
from protection.engine import Engine
from protection.geodesy import Position, distance_km, offset_of
from protection.jurisdiction import time_zone_at
from protection.terrain import Terrain, Tile
from registrations.core.errors import InvalidError
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import CheckContext
from registrations.filings.validation.drafts import make_draft
from registrations.sheets.cells import read_position_list
from registrations.sheets.rows import BATCH_SIZE, SheetProcessor
from registrations.sheets.services import DEFAULT_COLUMNS
from registrations.sheets.tables import read_table
from tests.support.scenes import PORTABLE, answers, fixed
from tests.support.sheets import CONTACT_CELLS
from tests.support.world import NOW, microphones

# Two of these tests use a database in passing, but all of them are about computation.
pytestmark = pytest.mark.sqlite_only


def read_csv(path):
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt") as stream:
        return list(csv.DictReader(stream))


def position_in(row):
    return Position(float(row["latitude"]), float(row["longitude"]))


def numbers(text):
    return [int(word) for word in text.split()]


@pytest.fixture(scope="module")
def read(data, tmp_path_factory):
    """Return a function that parses reference files, without storing them in the database."""

    def read_files(*names):
        batch = LoadBatch(tmp_path_factory.mktemp("terrain"), lambda *_: None)
        for name in names:
            batch.read(data / name)
        return batch

    return read_files


@pytest.fixture(scope="module")
def stations_in(read):
    """Return a function that gives the stations in one reference file."""
    return lambda name: next(iter(read(name).station_files.values())).stations


def terrain_of(batch):
    arrays = [(file, np.load(file.path)) for file in batch.terrain_files]
    return Terrain(Tile(file.name, file.grid, lambda array=array: array) for file, array in arrays)


@pytest.fixture(scope="module")
def terrain(read, data):
    return terrain_of(read(*(data / "terrain").glob("*.tif")))


@pytest.fixture(scope="module")
def national(stations_in):
    return stations_in("stations/lms_rebuilt_2014.zip")


@pytest.fixture(scope="module")
def engine(national, terrain):
    """Return an engine that protects every station of 2014, over real terrain."""
    zones = [
        station_zone(
            str(index),
            call_sign=each.call_sign,
            country=each.country,
            channel=each.channel,
            position=each.position,
            distances_km=contour_of(each, terrain, EDITION_2010).distances_km,
        )
        for index, each in enumerate(national)
    ]
    return Engine(EDITION_2010, zones, terrain)


def test_curves_match_the_fccs_program(data):
    errors = [
        abs(
            curves.distance_km(
                band_of(int(row["channel"])),
                curves.Curve(row["curve"]),
                **{name: float(row[name]) for name in ("field_dbu", "erp_kw", "haat_m")},
            )
            - float(row["distance_km"])
        )
        for row in read_csv(data / "expected/curve_distances.csv")
    ]
    print(f"curves: worst {max(errors):.3f} km")
    assert len(errors) == 3000
    assert max(errors) <= 0.15


def test_contours_match_those_that_the_fcc_published(data, stations_in, terrain):
    published = {
        int(row.pop("facility_id")): np.array(list(row.values()), float)
        for row in read_csv(data / "expected/contours.csv.gz")
    }
    errors = np.abs(
        [
            contour_of(each, terrain, EDITION_2010).distances_km - published[each.facility_id]
            for each in stations_in("expected/contour_stations.csv")
        ]
    )
    median, high = np.percentile(errors, [50, 95])
    print(f"contours: median {median:.2f} km, 95th percentile {high:.2f} km")
    assert errors.shape == (800, 360)
    assert median <= 0.5
    assert high <= 4.5


def test_every_channel_agrees_with_an_independent_implementation(data, engine):
    columns = {
        "mode2_20dbm": (PORTABLE, 20),
        "mode2_16dbm": (PORTABLE, 16),
        "mode2_unavailable": (PORTABLE, None),
        "fixed_30m_available": (fixed(30), 36),
        "fixed_30m_unavailable": (fixed(30), None),
    }
    compared = 0
    for row in read_csv(data / "expected/channels_2010.csv"):
        for column, (device, dbm) in columns.items():
            ours = answers(engine, position_in(row), device)
            listed = numbers(row[column])
            powers = {channel: ours[channel].max_eirp_dbm for channel in listed}
            assert powers == dict.fromkeys(listed, dbm), row
            compared += len(listed)
        answer = engine.look_up(position_in(row), PORTABLE, NOW)
        assert answer.ground_haat_m == pytest.approx(float(row["ground_haat_m"]), abs=2)
        if row["reserved"]:
            assert list(answer.reserved) == numbers(row["reserved"])
    print(f"channels: {compared} agree")
    assert compared > 20_000


@pytest.mark.parametrize("database", ["google", "spectrum_bridge"])
def test_answers_agree_with_the_certified_databases(data, engine, database):
    agreed = [
        answer.available == (channel in numbers(row[database]))
        for row in read_csv(data / "expected/certified_mode2_2015.csv")
        for channel, answer in answers(engine, position_in(row)).items()
    ]
    print(f"{database}: {statistics.mean(agreed):.1%} of {len(agreed)}")
    assert statistics.mean(agreed) >= 0.95


def test_lms_gives_exactly_the_stations_of_the_csv(national, stations_in):
    def comparable(stations):
        # The CSV lacks these fields, and LMS gives a position to a ten-thousandth of a second.
        lacking = {"licensee": "", "community": "", "elevation_pattern": ()}
        rounded = (
            replace(s, latitude=round(s.latitude, 6), longitude=round(s.longitude, 6), **lacking)
            for s in stations
        )
        return {replace(each, erp_kw=each.erp_kw or None) for each in rounded}

    expected = comparable(stations_in("stations/stations_2014.csv"))
    assert len(national) == len(expected) == 8866
    assert comparable(national) == expected


def test_real_lms_rows_give_the_station_krem(stations_in):
    (krem,) = stations_in("stations/lms_real_krem")
    assert krem.call_sign == "KREM"
    assert krem.channel == 20
    assert krem.erp_kw == 810
    assert krem.rcamsl_m == 1375.1
    assert krem.electrical_tilt_deg == 1.0
    assert krem.directional is True
    assert krem.position == pytest.approx((47.594722, -117.299167))


def test_tv_query_positions_are_converted_to_nad83(stations_in, national):
    def key(station):
        return station.facility_id, station.channel, station.erp_kw

    nad83 = {key(each): each for each in national}
    converted = stations_in("stations/tvquery_2013.txt")
    pairs = [(each, nad83[key(each)]) for each in converted if key(each) in nad83]
    for state in ("", "AK", "HI", "PR", "VI", "GU"):
        errors_m = [
            distance_km(old.position, new.position) * 1000
            for old, new in pairs
            if old.community.endswith(state)
        ]
        median, high = np.percentile(errors_m, [50, 90])
        print(
            f"TV Query {state or 'all'}: {len(errors_m)}, median {median:.0f} m, 90% {high:.0f} m"
        )
        assert median < 50


def test_tv_query_is_read_in_its_present_layout(stations_in):
    (found,) = stations_in("stations/tvquery_current_one_row.txt")
    assert found.call_sign == "W02CY-D"
    assert found.erp_kw == 0.5
    assert found.rcagl_m == 265.5
    assert found.haat_m is None
    assert found.position == pytest.approx((40.75225, -73.96725))


def test_srtm_gives_wled_its_filed_height(read, national):
    wled = next(each for each in national if each.call_sign == "WLED-TV")
    means = terrain_of(read("terrain/srtm/N44W072.hgt")).radial_means_m(wled.position, 8)
    assert wled.rcamsl_m - means.mean() == pytest.approx(390.8, abs=10)


def test_the_voids_of_a_real_tile_are_filled_from_a_coarser_one(read):
    fine = "terrain/srtm/N48W125.hgt.zip"
    coarse = "terrain/conus_1arcmin.tif"
    places = [Position(48.05 + row / 10, -124.5) for row in range(10)]
    alone = terrain_of(read(fine))
    backed = terrain_of(read(fine, coarse))
    heights = [(alone.elevation_m(each), backed.elevation_m(each)) for each in places]
    assert {first is None for first, _ in heights} == {True, False}
    assert all(second is not None and first in (None, second) for first, second in heights)


def test_real_headends_are_accepted_with_googles_keyholes(data, engine):
    kind = KINDS["mvpd_receive_site"]
    errors = []
    refused = []
    for row in read_csv(data / "registrations/mvpd_2014.csv"):
        sent = {"id": "", "location": position_in(row)._asdict(), "channel": int(row["channel"])}
        sent["received_call_sign"] = row["received_call_sign"]
        try:
            record = kind.check(sent, CheckContext(engine, NOW, None)).fields
        except InvalidError as error:
            refused.append(str(error))
            continue
        keyhole_km = kind.derived_fields(record, engine)["protection"]["keyhole_km"]
        errors.append(abs(keyhole_km - float(row["keyhole_km"])))
    print(f"headends: {len(errors)} accepted, median {statistics.median(errors):.2f} km", refused)
    assert len(errors) >= 41
    assert statistics.median(errors) <= 0.5


CONTACT = dict(zip(DEFAULT_COLUMNS, CONTACT_CELLS, strict=True))


def test_a_sheet_of_real_translators_is_accepted_or_refused_for_the_true_cause(
    data, engine, stranger
):
    content = (data / "registrations/translator_2014.csv").read_bytes()
    kind = "translator_receive_site"
    run = SheetProcessor(read_table(content, kind, CONTACT).table, kind, stranger, CONTACT)
    done = [row for first in range(0, 1227, BATCH_SIZE) for row in run.check_batch(first, engine)]
    run.finish_batch(done, None)
    causes = Counter(row.errors[0]["code"] if row.errors else row.outcome for row in done)
    print(f"translators: {dict(causes)}")
    assert len(done) == 1227
    assert causes["accepted"] >= 1150
    for row, source in zip(done, read_csv(data / "registrations/translator_2014.csv"), strict=True):
        if row.errors:
            assert row.errors[0]["code"] == true_cause(source, engine)


def true_cause(row, engine):
    """Return why the row should be refused, by shapely's distance and not the product's own."""
    namesakes = engine.directory.namesakes(row["received_call_sign"])
    stations = [each for each in namesakes if each.channel == int(row["channel"])]
    if not stations:
        return "wrong_channel" if namesakes else "unknown_station"
    offsets = ((offset_of(position_in(row), centre=each.centre), each) for each in stations)
    km = min(each.shape.geometry().distance(Point(at.real, at.imag)) for at, each in offsets)
    if km == 0:
        return "inside_contour"
    return "too_far" if km > 80 else None


def moved_to_the_present(row):
    """Return the row's start, end and repeat rule, moved by whole weeks to the week after NOW."""
    start = datetime.strptime(row["start_utc"] + "Z", "%Y/%m/%d-%H:%M:%S.%f%z")
    end = start + timedelta(seconds=int(row["duration_s"] or 0))
    if row["end_utc"]:
        end = datetime.strptime(row["end_utc"] + "Z", "%Y/%m/%d-%H:%M:%S.%f%z")
    shift = timedelta(weeks=(NOW - start).days // 7 + 1)
    rule = re.sub(
        r"(?<=UNTIL=)\w+",
        lambda until: f"{datetime.fromisoformat(until[0]) + shift:%Y%m%dT%H%M%SZ}",
        row["rrule"],
    )
    return start + shift, end + shift, rule


def is_closed_by(source_id, engine, position, at):
    """Return whether the source closes any channel to a fixed device at this place and time."""
    channels = answers(engine, position, fixed(3), at).values()
    reasons = (reason for channel in channels for reason in channel.reasons)
    spans = (span for reason in reasons if reason.source.id == source_id for span in reason.spans)
    return any(span.start <= at < span.end for span in spans)


def test_every_real_microphone_registration_can_be_expressed(data, engine, home):
    found = read_csv(data / "registrations/lpas_2014.csv")
    for row in found:
        # One registration was accepted with a point in China, for want of a minus sign.
        corners = read_position_list(row["coordinates"].replace(" 121.29", " -121.29"))
        areas = [corners[at : at + 4] for at in range(0, len(corners), 4)]
        first = Position(**corners[0])
        zone = time_zone_at(first)
        start, end, rule = moved_to_the_present(row)
        start, end = start.astimezone(zone), end.astimezone(zone)
        sent = microphones(
            points=corners if row["shape"] == "MULTI_POINT" else None,
            quadrilaterals=areas if row["shape"] == "MULTI_QUAD" else None,
            channels=row["channels"].split(";"),
            schedule=[{"start": start.isoformat(), "end": end.isoformat(), "rrule": rule}],
        )
        record = make_draft(sent, engine=engine) | {"id": "show"}
        engine.index.update({"show": KINDS["licensed_lpas"].zones(record, engine)})
        starts = [start, *(rrulestr(rule, dtstart=start) if rule else ())]
        spans = [(each, each + (end - start)) for each in starts]
        minute = timedelta(minutes=1)
        for begins, ends in (spans[0], spans[len(spans) // 2], spans[-1]):
            for at in (begins - minute, begins + minute, ends - minute, ends + minute):
                closed = is_closed_by("show", engine, first, at)
                in_term = at < NOW + timedelta(days=365)
                in_use = any(since <= at < until for since, until in spans)
                assert closed == (in_term and in_use), (row["id"], at)
    engine.index.update({"show": ()})
    assert len(found) == 503
