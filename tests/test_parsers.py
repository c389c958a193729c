"""Property tests of every parser.

The first half generates valid input whose meaning is known, and requires the parser to return that
meaning. The second half damages a valid sample. The parser must read the sample itself, and must
either read each damaged copy or refuse it with a cause, never crash.
"""

import json
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from federation.fcc.load import LoadBatch
from protection.geodesy import Position
from protection.schedules import Event, ScheduleError, format_rule, occurrences, parse_rule
from registrations.core.errors import RefusalError
from registrations.parsing import channels, positions, times
from registrations.parsing.frequencies import read_frequencies
from registrations.parsing.heights import read_height
from registrations.parsing.repeats import read_repeat
from registrations.parsing.stations import read_stations
from registrations.parsing.text import UnreadableError
from registrations.parsing.time_zones import read_zone_name
from tests.registrations.sheets.test_sheets import VARIANTS
from tests.support import fcc_files, lms_dump, radio
from tests.support.calendars import read_here
from tests.support.damage import damaged, damaged_text
from tests.support.sheets import results
from tests.support.world import NOW, THEATRE, calendar

CHICAGO = ZoneInfo("America/Chicago")
JSON_RPC_INTERNAL_ERROR = -32603


def examples(count):
    """No example changes what the next one reads, so they may share a test's fixtures."""
    return settings(suppress_health_check=list(HealthCheck), max_examples=count)


# Valid input


@given(st.integers(-89 * 3600, 89 * 3600), st.integers(-179 * 3600, 179 * 3600))
def test_any_position_in_seconds_is_read_back(north, east):
    def spell(seconds, letters):
        minutes, rest = divmod(abs(seconds), 60)
        return f"{minutes // 60}°{minutes % 60}'{rest}\"{letters[seconds < 0]}"

    found = positions.read_position(f"{spell(north, 'NS')} {spell(east, 'EW')}")
    assert found == pytest.approx((north / 3600, east / 3600), abs=1e-6)


@given(
    st.dates(date(2000, 1, 1), date(2199, 1, 1)),
    st.times().map(lambda at: at.replace(second=0, microsecond=0, fold=0)),
    st.sampled_from(["%Y-%m-%d", "%m/%d/%Y", "%b %d, %Y"]),
    st.sampled_from(["%H:%M", "%I:%M %p"]),
)
def test_any_date_and_time_is_read_back(day, at, date_format, time_format):
    assert times.read_day(day.strftime(date_format)) == day
    moment = datetime.combine(day, at)
    typed = moment.strftime(f"{date_format} {time_format}")
    (found,), hours, _ = times.read_when(typed)
    assert datetime.combine(found, time()) + hours.start.since_midnight == moment


@given(
    st.lists(st.integers(2, 51), min_size=1, max_size=6),
    st.sampled_from(["{}", "Ch {}", "{}.0"]),
    st.sampled_from([", ", "; ", " ", " and "]),
)
def test_any_list_of_channels_is_read_back(numbers, spelling, separator):
    typed = [spelling.format(number) for number in numbers]
    assert channels.read_channel(typed[0]) == numbers[0]
    assert channels.read_channels(separator.join(typed)) == sorted(set(numbers))


@given(st.integers(14, 36), st.integers(100, 5900))
def test_any_frequency_within_a_channel_gives_that_channel(channel, offset_khz):
    # 47 CFR 73.603: channel 14 begins at 470 MHz, and each channel is 6 MHz wide.
    khz = 470_000 + (channel - 14) * 6000 + offset_khz
    for typed in (f"{khz / 1000:.3f}", f"1 Lead {khz / 1000:.3f} MHz", f"{khz} kHz"):
        assert read_frequencies(typed).microphones == {channel: 1}


# Damaged input


def check_damaged_copies(read, sample, *, refusal, count, damage=damaged):
    """Require ``read`` to accept the sample, and to accept or refuse each damaged copy of it."""
    read(sample)

    @given(damage(sample))
    @examples(count)
    def is_read_or_refused(copy):
        try:
            read(copy)
        except refusal as error:
            assert str(error)  # noqa: PT017

    is_read_or_refused()


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (positions.read_position, "38°53'51.6\"N, 77 2 11.5 W"),
        (positions.read_position, "38.89768, -77.03653"),
        (channels.read_channel, "Ch 19.0"),
        (channels.read_channels, "21, 23-25 and 30"),
        (read_frequencies, "1 Lead 518.200 MHz\n542,875"),
        (times.read_when, "3/5/2027 7:30 PM -06:00"),
        (times.read_when, "Fri, March 5-7, 2027 at 1930-10.30 p.m. ET"),
        (read_repeat, "every other Fri & Sat until 2027-06-01"),
        (read_height, "25 ft 6 in AGL"),
        (read_zone_name, "(UTC-05:00) Eastern Time (US & Canada)"),
        (partial(read_stations, is_known=lambda word: False), "WAAA-TV 26 (PBS), WBBB Ch 9"),
        (read_frequencies, "Name;Frequency\nLead;470-494 MHz"),
        (times.read_days, "2027-03-05; March 6, 2027"),
    ],
)
def test_damaged_text_is_read_or_refused_in_a_whole_sentence(read, sample):
    assert read(sample)

    @given(damaged_text(sample))
    @examples(300)
    def is_read_or_refused(text):
        try:
            assert read(text) is not None
        except UnreadableError as error:
            assert str(error).endswith((".", "?"))  # noqa: PT017

    is_read_or_refused()


def test_a_damaged_repeat_rule_is_refused_or_gives_ordered_times():
    def read(text):
        rule = format_rule(parse_rule(text))
        event = Event(NOW, NOW + timedelta(hours=1), rule)
        spans = list(islice(occurrences(event, CHICAGO, datetime(2030, 1, 1, tzinfo=UTC)), 5))
        assert spans == sorted(spans)
        assert format_rule(parse_rule(rule)) == rule

    sample = "FREQ=MONTHLY;INTERVAL=2;UNTIL=20280101T000000Z;BYDAY=-1FR,-1SA;BYSETPOS=1"
    check_damaged_copies(read, sample, refusal=ScheduleError, count=100, damage=damaged_text)


def test_a_damaged_calendar_is_refused_or_gives_events_that_end_after_they_start():
    def read(content):
        schedule = read_here(content)["schedule"]
        assert schedule
        assert all(event["start"] < event["end"] for event in schedule)

    check_damaged_copies(read, calendar(), refusal=UnreadableError, count=400)


def test_a_damaged_sheet_is_refused_or_gives_each_row_a_record_or_errors(owner):
    def read(content):
        rows = results(content, by=owner)
        assert all(bool(row.record) != bool(row.errors) for row in rows)
        if content in VARIANTS.values():
            assert [row.outcome for row in rows] == ["accepted"] * 3

    for name in ("tabs", "utf-16", "seconds", "Excel"):
        check_damaged_copies(read, VARIANTS[name], refusal=RefusalError, count=38)


def fcc_tables(source):
    if source == "lms":
        return lms_dump.tables_of(lms_dump.filing("a"))
    places = [THEATRE, Position(37.2, -98.4)]
    link = fcc_files.licence(1, "WQAA100", "TS", places=places, mhz=(566, 572))
    return fcc_files.uls_tables(link)


@st.composite
def with_one_table_damaged(draw, tables):
    name = draw(st.sampled_from(sorted(tables)))
    return tables | {name: draw(damaged_text(tables[name]))}


def read_fcc_file(path):
    batch = LoadBatch(path.parent, lambda *_: None)
    batch.read(path)
    for file in batch.station_files.values():
        assert all(2 <= station.channel <= 69 for station in file.stations)
        assert all(abs(station.latitude) <= 90 for station in file.stations)


@pytest.mark.parametrize("source", ["lms", "uls"])
def test_an_fcc_archive_with_a_damaged_table_is_read_or_refused(home, tmp_path, source):
    def read(tables):
        read_fcc_file(lms_dump.write_zip(tmp_path / "sent.zip", tables))

    check_damaged_copies(
        read, fcc_tables(source), refusal=RefusalError, count=150, damage=with_one_table_damaged
    )


@pytest.mark.parametrize("file_type", ["zip", "eas", "geotiff"])
def test_a_damaged_fcc_file_is_read_or_refused(home, small_files, eas_file, tmp_path, file_type):
    archive = lms_dump.write_zip(tmp_path / "whole.zip", fcc_tables("lms"))
    sample = {"zip": archive, "eas": eas_file, "geotiff": small_files[1]}[file_type]
    path = tmp_path / f"sent{sample.suffix}"

    def read(content):
        path.write_bytes(content)
        read_fcc_file(path)

    check_damaged_copies(read, sample.read_bytes(), refusal=RefusalError, count=150)


def test_a_damaged_paws_request_is_never_an_internal_error(owner, certified, client_of):
    client = client_of(owner)
    requests = [radio.registration(THEATRE), radio.request("getSpectrum")]
    samples = [json.dumps(request).encode() for request in requests]

    def error_code(content):
        return radio.code(client.post("/paws", content, content_type="application/json").json())

    assert [error_code(sample) for sample in samples] == [None, None]

    @given(st.sampled_from(samples).flatmap(damaged))
    @examples(150)
    def is_answered_or_refused(content):
        assert error_code(content) != JSON_RPC_INTERNAL_ERROR

    is_answered_or_refused()
