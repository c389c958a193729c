"""Parsing positions and dates as people write them."""

from datetime import UTC, datetime

import pytest

from protection.geodesy import Position
from registrations.filings.services.owner import register
from registrations.parsing.positions import Axis, read_coordinate, read_position
from registrations.parsing.text import UnreadableError
from registrations.parsing.times import read_day, read_days
from tests.support.answers import is_free
from tests.support.world import THEATRE, microphones


@pytest.mark.parametrize(
    "typed",
    [
        "38.8975, -77.0375",
        "(38.8975,−77.0375)",
        "38,8975; -77,0375",
        "38.8975N 77.0375W",
        "38°53'51\"N 77°02'15\"W",
        "N 38 53.85, W 77 2.25",
        "38-53-51 N / 077-02-15 W",
        "385351N 0770215W",
        "77 2 15 W, 38 53 51 N",
    ],
)
def test_a_position_is_read_in_any_usual_spelling(typed):
    assert read_position(typed) == (38.8975, -77.0375)


@pytest.mark.parametrize(
    "typed",
    ["38.53.51 N", "N385351", "3853.85N", "38d53m51s", "38d 53m 51s N", "38° 53' 51\" N Latitude"],
)
def test_a_latitude_is_read_in_rarer_spellings(typed):
    assert read_coordinate(typed, Axis.LATITUDE) == 38.8975


@pytest.mark.parametrize(
    ("read", "typed", "cause"),
    [
        (read_position, "-98.5, 38.5", "swapped"),
        (read_position, "38 61 0 N, 77 2 15 W", "under 60"),
        (read_position, "38° 51\" N; 77° 2' W", "not a latitude"),
        (read_day, "05.03.2027", "day or the month"),
        (read_day, "2027-03-05 or later", "not a date"),
        (read_days, "2027-03-05, Easter", "not a date"),
    ],
)
def test_ambiguous_or_impossible_text_is_refused_with_the_cause(read, typed, cause):
    with pytest.raises(UnreadableError, match=cause):
        read(typed)


@pytest.mark.parametrize(
    ("place", "winter", "summer"),
    [
        (THEATRE, 18, 17),
        (Position(33.4501, -112.0701), 19, 19),
        (Position(13.4501, 144.7801), 2, 2),
    ],
    ids=["Kansas", "Arizona", "Guam"],
)
def test_a_daily_noon_show_keeps_its_local_hour_when_the_clocks_change(
    owner, place, winter, summer
):
    noon = {"start": "2027-01-12T12:00", "end": "2027-01-12T13:00", "rrule": "FREQ=DAILY"}
    sent = microphones(points=[place._asdict()], schedule=[noon | {"exdates": ["2027-07-04"]}])
    register(sent, by=owner)
    # For each month and day, the UTC hours in which the channel is closed.
    days = {(3, 13): [winter], (3, 14): [summer], (7, 4): [], (11, 6): [summer], (11, 7): [winter]}
    for day, hours in days.items():
        moments = (datetime(2027, *day, hour, 30, tzinfo=UTC) for hour in range(24))
        assert [at.hour for at in moments if not is_free(place, 30, at)] == hours
