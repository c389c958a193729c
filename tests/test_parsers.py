"""Every parser of ours, on seeded input that is damaged: it reads it, or refuses with a cause."""

import json
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from federation.fcc.load import LoadBatch
from protection.geodesy import Position
from protection.schedules import Event, ScheduleError, format_rule, occurrences, parse_rule
from registrations.core.errors import RefusalError
from registrations.filings.validation.calendars import schedule_from
from registrations.parsing import channels, positions, times
from registrations.parsing.text import UnreadableError
from tests.registrations.sheets.test_sheets import VARIANTS
from tests.support import fcc_files, lms_dump, radio
from tests.support.damage import damaged, damaged_text
from tests.support.sheets import results
from tests.support.world import NOW, THEATRE, calendar

# The fixtures only provide a world to read into, so examples may share one.
in_one_world = settings(suppress_health_check=list(HealthCheck), max_examples=150)


@given(st.integers(-89 * 3600, 89 * 3600), st.integers(-179 * 3600, 179 * 3600))
def test_any_position_in_seconds_is_read_back(north, east):
    def spelt(seconds, letters):
        minutes, rest = divmod(abs(seconds), 60)
        return f"{minutes // 60}°{minutes % 60}'{rest}\"{letters[seconds < 0]}"

    found = positions.read_position(f"{spelt(north, 'NS')} {spelt(east, 'EW')}")
    assert found == pytest.approx((north / 3600, east / 3600), abs=1e-6)


@given(
    st.dates(date(2000, 1, 1), date(2199, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%m/%d/%Y", "%b %d, %Y"]),
)
def test_any_date_is_read_back(day, spelling):
    assert times.read_day(day.strftime(spelling)) == day


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (positions.read_position, "38°53'51.6\"N, 77 2 11.5 W"),
        (positions.read_position, "38.89768, -77.03653"),
        (channels.read_channel, "Ch 19.0"),
        (channels.read_channels, "21, 23-25 and 30"),
        (channels.read_frequencies, "1 Lead 518.200 MHz\n542,875"),
        (times.read_datetime, "3/5/2027 7:30 PM -06:00"),
        (times.read_days, "2027-03-05; March 6, 2027"),
    ],
)
@given(data=st.data())
@settings(max_examples=300)
def test_typed_text(read, sample, data):
    try:
        assert read(data.draw(damaged_text(sample))) is not None
    except UnreadableError as error:
        assert str(error).endswith((".", "?"))  # noqa: PT017


@given(damaged_text("FREQ=MONTHLY;INTERVAL=2;UNTIL=20280101T000000Z;BYDAY=-1FR,SA;BYSETPOS=1"))
def test_repeat_rules(text):
    with suppress(ScheduleError):
        rule = format_rule(parse_rule(text))
        event, far = Event(NOW, NOW + timedelta(hours=1), rule), datetime(2030, 1, 1, tzinfo=UTC)
        spans = list(islice(occurrences(event, ZoneInfo("America/Chicago"), far), 5))
        assert (spans == sorted(spans), format_rule(parse_rule(rule))) == (True, rule)


@given(damaged(calendar()))
@in_one_world
def test_calendars(clock, content):
    with suppress(RefusalError):
        assert all(e["start"] < e["end"] for e in schedule_from(content, THEATRE)["schedule"])


@given(st.sampled_from(["tabs", "utf-16", "seconds", "Excel"]).map(VARIANTS.get).flatmap(damaged))
@in_one_world
def test_sheets(owner, content):
    with suppress(RefusalError):
        assert all(bool(row.record) != bool(row.errors) for row in results(content, by=owner))


def _tables(kind):
    if kind == "lms":
        return lms_dump.tables_of(lms_dump.filing("a"))
    return fcc_files.uls_tables(
        fcc_files.licence(
            1, "WQAA100", "TS", places=[THEATRE, Position(37.2, -98.4)], mhz=(566, 572)
        )
    )


@pytest.mark.parametrize("kind", ["lms", "uls", "zip", "eas", "geotiff"])
@given(data=st.data())
@in_one_world
def test_the_commissions_files(home, small_files, eas_file, tmp_path, kind, data):
    if kind in ("lms", "uls"):
        tables = _tables(kind)
        name = data.draw(st.sampled_from(sorted(tables)))
        tables[name] = data.draw(damaged_text(tables[name]))
        path = lms_dump.write_zip(tmp_path / "sent.zip", tables)
    else:
        whole = lms_dump.write_zip(tmp_path / "whole.zip", _tables("lms"))
        sample = {"zip": whole, "eas": eas_file, "geotiff": small_files[1]}[kind]
        (path := tmp_path / f"sent{sample.suffix}").write_bytes(
            data.draw(damaged(sample.read_bytes()))
        )
    batch = LoadBatch(tmp_path, lambda *_: None)
    with suppress(RefusalError):
        batch.read(path)
    stations = (each for file in batch.station_files.values() for each in file.stations)
    assert all(2 <= each.channel <= 69 and abs(each.latitude) <= 90 for each in stations)


@given(data=st.data())
@in_one_world
def test_paws(owner, certified, client_of, data):
    sample = data.draw(st.sampled_from([radio.registration(THEATRE), radio.request("getSpectrum")]))
    content = data.draw(damaged(json.dumps(sample).encode()))
    reply = client_of(owner).post("/paws", content, content_type="application/json").json()
    assert radio.code(reply) != -32603
