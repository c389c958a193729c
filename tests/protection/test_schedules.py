"""Repeating events: local time, expiry, and the rules that are refused."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protection.schedules import Event, ScheduleError, Span, Timetable, parse_rule
from tests.support.world import NOW

CHICAGO = ZoneInfo("America/Chicago")


def spans(start, end, rrule, zone=CHICAGO, expires="2028-01-01"):
    """Return the spans of one event, given in local time, as text in UTC."""
    local = [datetime.fromisoformat(each).replace(tzinfo=zone) for each in (start, end, expires)]
    found = Timetable([Event(local[0], local[1], rrule)], zone, local[2].astimezone(UTC)).spans
    return [f"{span.start:%m-%d %H:%M}-{span.end:%H:%M}" for span in found]


def test_a_repeat_keeps_its_local_time_across_daylight_saving():
    assert spans("2027-03-13T12:00", "2027-03-13T14:00", "FREQ=DAILY;COUNT=2") == [
        "03-13 18:00-20:00",
        "03-14 17:00-19:00",
    ]


def test_arizona_has_no_daylight_saving():
    found = spans(
        "2027-03-13T12:00", "2027-03-13T14:00", "FREQ=DAILY;COUNT=2", ZoneInfo("America/Phoenix")
    )
    assert found == ["03-13 19:00-21:00", "03-14 19:00-21:00"]


def test_a_time_that_does_not_exist_or_comes_twice_gets_the_longer_span():
    spring = spans("2027-03-13T02:30", "2027-03-13T04:00", "FREQ=DAILY;COUNT=2")
    autumn = spans("2027-11-06T01:15", "2027-11-06T01:45", "FREQ=DAILY;COUNT=2")
    assert spring[1] == "03-14 07:30-09:00"
    assert autumn[1] == "11-07 06:15-07:45"


def test_an_endless_repeat_is_cut_at_the_expiry():
    found = spans("2027-01-01T22:00", "2027-01-02T02:00", "FREQ=DAILY", expires="2027-01-03")
    assert found == ["01-02 04:00-08:00", "01-03 04:00-06:00"]


@pytest.mark.parametrize(
    ("until", "count"), [("20270103", 3), ("20270103T180000", 2), ("20270104T010000Z", 3)]
)
def test_until_may_be_a_date_a_local_time_or_utc(until, count):
    assert len(spans("2027-01-01T19:00", "2027-01-01T21:00", f"FREQ=DAILY;UNTIL={until}")) == count


def test_weeks_and_months_follow_the_real_calendar():
    found = spans("2027-01-01T10:00", "2027-01-01T11:00", "FREQ=MONTHLY;BYDAY=1SA;COUNT=3")
    assert [span[:5] for span in found] == ["01-01", "01-02", "02-06", "03-06"]


@pytest.mark.parametrize(
    "rrule",
    [
        "FREQ=SECONDLY",
        "BYDAY=MO",
        "FREQ=DAILY;INTERVAL=0",
        "FREQ=DAILY;BYHOUR=1",
        "FREQ=DAILY;FREQ=DAILY",
    ],
)
def test_a_rule_that_we_cannot_follow_is_refused(rrule):
    with pytest.raises(ScheduleError):
        parse_rule(rrule)


@pytest.mark.parametrize(
    ("rrule", "cause"),
    [
        ("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30", "No date fits"),
        ("FREQ=DAILY;UNTIL=20271345", "not a date"),
    ],
)
def test_a_rule_with_no_dates_is_refused(rrule, cause):
    with pytest.raises(ScheduleError, match=cause):
        spans("2027-01-01T10:00", "2027-01-01T11:00", rrule)


def test_too_many_occurrences_are_refused():
    # Events without repeats reach the limit several times sooner than repeats do.
    events = [Event(NOW, NOW + timedelta(hours=1))] * 50_000
    expires = NOW + timedelta(days=2)
    Timetable(events, CHICAGO, expires).check()

    twice = Event(NOW, NOW + timedelta(hours=1), "FREQ=DAILY")
    with pytest.raises(ScheduleError, match="50,000"):
        Timetable([*events[1:], twice], CHICAGO, expires).check()


@given(
    st.integers(1, 200),
    st.sampled_from(
        ["FREQ=DAILY", "FREQ=WEEKLY;BYDAY=MO,FR", "FREQ=DAILY;COUNT=40", "FREQ=MONTHLY"]
    ),
    st.lists(st.integers(-200, 9000), min_size=1, max_size=4),
)
def test_the_days_around_a_window_give_what_the_whole_year_does(hours, rule, starts):
    event = Event(NOW, NOW + timedelta(hours=hours), rule)
    timetable = Timetable([event], ZoneInfo("America/Chicago"), NOW + timedelta(days=365))
    for start in starts:
        window = Span(NOW + timedelta(hours=start), NOW + timedelta(hours=start + 48))
        assert timetable.around(window) == timetable.during(window)
        remaining = timetable.during(Span(window.start, timetable.expires))
        assert timetable.is_used_after(window.start) == bool(remaining)
