"""Registering licensed microphones: their places, channels and schedules."""

from datetime import UTC, datetime

import pytest

from protection.channels import TV_CHANNELS
from protection.geodesy import Position
from registrations.core.errors import InvalidError
from registrations.filings.services.owner import register
from tests.support.answers import flags, is_free
from tests.support.screening import hoard, prove
from tests.support.world import THEATRE, away, microphones


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def one_event(start, end, **more):
    return [{"start": start, "end": end, **more}]


def square_corners(side_km):
    return [away(side_km / 2**0.5, each, THEATRE)._asdict() for each in (45, 135, 225, 315)]


def test_times_without_an_offset_are_local_in_winter_and_in_summer(owner):
    registration, _ = register(microphones(), by=owner)
    assert registration.record["schedule"][0]["start"] == "2027-01-11T19:00:00-06:00"
    assert is_free(THEATRE, 30, utc("2027-01-12T00:59"))
    assert not is_free(THEATRE, 30, utc("2027-01-12T01:00"))
    assert is_free(THEATRE, 30, utc("2027-06-30T23:59"))
    assert not is_free(THEATRE, 30, utc("2027-07-01T00:00"))


def test_a_time_with_an_offset_is_that_instant(owner):
    register(microphones(schedule=one_event("2027-01-11T15:00Z", "2027-01-11T16:00Z")), by=owner)
    assert not is_free(THEATRE, 30, utc("2027-01-11T15:30"))
    assert is_free(THEATRE, 30, utc("2027-01-11T21:30"))


def test_a_site_in_guam_uses_the_time_zone_of_guam(owner):
    agana = Position(13.47, 144.75)
    register(microphones(points=[agana._asdict()]), by=owner)
    assert not is_free(agana, 30, utc("2027-01-12T09:30"))


def test_protection_ends_at_the_expiry_with_no_timer(owner):
    fields = microphones(schedule=one_event("2027-01-11T00:00", "2029-01-01T00:00"))
    assert register(fields, by=owner).registration.record["expires"] == "2028-01-11T12:00:00Z"
    assert not is_free(THEATRE, 30, utc("2028-01-11T11:59"))
    assert is_free(THEATRE, 30, utc("2028-01-11T12:00"))


def test_the_largest_sites_are_accepted(owner):
    points = [away(each / 10, 0, THEATRE)._asdict() for each in range(25)]
    assert register(microphones(points=points), by=owner).created
    assert register(
        microphones(points=None, quadrilaterals=[square_corners(2.99)] * 4), by=owner
    ).created


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"points": [THEATRE._asdict()] * 26}, "points"),
        ({"points": []}, "points"),
        ({"quadrilaterals": [square_corners(1)]}, "points"),
        ({"points": None, "quadrilaterals": [square_corners(3.01)]}, "quadrilaterals.0"),
        ({"points": None, "quadrilaterals": [square_corners(1)[:3]]}, "quadrilaterals.0"),
        ({"points": None, "quadrilaterals": [square_corners(1)] * 5}, "quadrilaterals"),
        ({"points": [THEATRE._asdict(), {"latitude": 51, "longitude": 0}]}, "points.1"),
        ({"channels": [37]}, "channels"),
        ({"channels": [52]}, "channels"),
        ({"channels": []}, "channels"),
        ({"call_sign": "<b>"}, "call_sign"),
        ({"schedule": []}, "schedule"),
        ({"schedule": one_event("2027-01-12", "2027-01-13")}, "schedule.0.start"),
        ({"schedule": one_event("0001-01-01T00:00+09:00", "2027-01-13T10:00")}, "schedule.0.start"),
        ({"schedule": one_event("2027-01-12T19:00", "2027-01-12T01:00")}, "schedule.0.end"),
        ({"schedule": one_event("2027-01-01T19:00", "2027-01-01T20:00")}, "schedule"),
        ({"schedule": one_event("2028-02-01T19:00", "2028-02-01T20:00")}, "schedule"),
        (
            {"schedule": one_event("2027-01-12T19:00", "2027-01-12T20:00", rrule="FREQ=MINUTELY")},
            "schedule.0.rrule",
        ),
        (
            {
                "schedule": one_event(
                    "2027-01-12T19:00", "2027-01-12T20:00", rrule="FREQ=DAILY;UNTIL=20260101"
                )
            },
            "schedule.0.rrule",
        ),
        (
            {
                "schedule": one_event(
                    "2027-01-12T01:00Z", "2027-01-12T02:00Z", rrule="FREQ=WEEKLY;BYDAY=TU"
                )
            },
            "schedule.0.start",
        ),
    ],
)
def test_impossible_input_is_refused(owner, change, field):
    with pytest.raises(InvalidError) as caught:
        register(microphones(**change), by=owner)
    assert caught.value.problems[0].field == field


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"call_sign": "wqxx123"}, ["unverified_call_sign"]),
        ({"points": [THEATRE._asdict(), away(11, 0, THEATRE)._asdict()]}, ["points_far_apart"]),
        ({"channels": list(TV_CHANNELS)}, ["hoarding"]),
    ],
)
def test_doubtful_input_is_active_and_flagged(owner, change, expected):
    registration, _ = register(microphones(**change), by=owner)
    assert registration.status == "active"
    assert flags(registration) == expected


def test_many_channels_round_the_clock_are_flagged_even_for_a_proved_licensee(owner):
    prove(owner)
    registration, _ = register(hoard(channels=list(TV_CHANNELS)), by=owner)
    assert registration.status == "active"
    assert flags(registration) == ["round_the_clock"]
