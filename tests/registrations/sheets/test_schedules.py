"""The dates, times, repeats and time zones of a sheet's rows, at a site in Central time."""

import pytest

from registrations.core.errors import InvalidError
from tests.support.calendars import local_times
from tests.support.sheets import GIVEN, results, typed
from tests.support.world import THEATRE


@pytest.fixture
def read(owner):
    def result_of(headings, cells, *titles, **choices):
        site = f"WAAA|{THEATRE.latitude:.5f}|{THEATRE.longitude:.5f}|30"
        content = typed(*titles, f"Call|Lat|Long|Ch|{headings}", f"{site}|{cells}")
        (row,) = results(content, by=owner, kind="licensed_lpas", choices=choices, **GIVEN)
        return row

    return result_of


def times_of(row):
    assert row.errors == []
    return local_times(row.record["schedule"])


def evenings(*days):
    return [f"{day} 19:30 to {day} 22:00" for day in days]


def test_one_evening_is_read_from_any_ordinary_columns_and_spellings(read):
    for headings, cells, *titles in (
        ("Start|End", "2027-03-05T19:30:00-06:00|2027-03-05T22:00:00-06:00"),
        ("Start|End", "2027-03-05 20:30-05:00|2027-03-05 23:00-05:00"),
        ("Start|End", "2027-03-06T01:30Z|04:00"),
        ("Start|End", "Friday, March 5th, 2027 at 7:30 p.m.|10"),
        ("Start|End", "5-Mar-27 1930|2200"),
        ("Start|End", "Fri Mar 05 19:30:00 2027|22h00"),
        ("Start|End", "2027-03-05 19:30-22:00|"),
        ("Start|End", "3/5/2027 7:30-10:00|22:00"),
        ("Start|End", "3/5/2027 8:30 PM EST|11 PM"),
        ("Date|Start|End", "3/5/27|7:30|10:00 PM"),
        ("Date|Time", "2027-03-05 00:00|7.30 – 10 pm"),
        ("Date|Start|AM/PM|End|AM/PM", "3/5/2027|7:30|PM|10:00|PM"),
        ("Date|Start|Length (min)", "3/5/2027|19:30|150"),
        ("Date (DD/MM/YYYY)|Start|End", "05/03/2027|19:30|22:00"),
        ("Date|Start|End|Repeat", "3/5/2027|19:30|22:00|No"),
        ("Date|Days|Start|End", "3/5/2027|Fri|19:30|22:00"),
        ("Date|Day|Start|End|All day", "3/5/2027|Sat|19:30|22:00|No"),
        ("Date|Start|End|RF Zone", "3/5/2027|19:30|22:00|Pacific"),
        ("Date|Start|End", "3/5/2027|20:30|23:00", "All times are New York time"),
        ("Date|Start|End|Day", "3/5/2027|19:30|22:00|Opening"),
        ("Date|Start|End", "3/5/2027|20:30|23:00", "|||||Eastern|"),
        ("Date|Start|End|TZ", "3/5/2027|17:30|20:00|America/Los_Angeles"),
        ("Date|Start|End|Zone", "3/5/2027|18:30|21:00|MT"),
        ("Date|Start Time (ET)|End Time (ET)", "3/5/2027|20:30|23:00"),
        ("Date|Start (UTC)|Start|End", "3/5/2027|01:30|19:30|22:00"),
        ("Date|Start|End", "3/5/2027|20:30|23:00", "Spring tour (all times Eastern)"),
        ("Date|Start|End", "3/5/2027|19:30|22:00", "Eastern Region, exported 14:00 UTC"),
        ("Date|Start|End", "3/5/2027|19:30|22:00", "Show times in Mountain View, Billings, MT"),
        ("Date|Start|End", "3/5/2027|19:30|22:00", "Pacific", "Schedule for Eastern High School"),
        ("Date|Start|End", "3/5/2027|17:30|20:00", "Time zone|Pacific"),
        ("Date|Start|End", "3/5/2027|17:30|20:00", "Spring tour, PST"),
    ):
        assert times_of(read(headings, cells, *titles)) == evenings("03-05"), cells


SEASON = "Start Date|End Date|Start Time|End Time|Repeat"


def test_a_run_of_evenings_protects_those_evenings_alone(read):
    for headings, cells, days in (
        (SEASON, "3/5/2027|3/19/2027|19:30|22:00|Weekly", ["03-05", "03-12", "03-19"]),
        (SEASON, "3/5/2027|3/6/2027|7:30|10 PM|Nightly", ["03-05", "03-06"]),
        (SEASON, "3/1/2027|3/12/2027|19:30|22:00|Fri & Sat", ["03-05", "03-06", "03-12"]),
        (SEASON, "3/5/2027|3/8/2027|19:30|22:00|Weekdays", ["03-05", "03-08"]),
        (SEASON, "3/5/2027|3/26/2027|19:30|22:00|every other Friday", ["03-05", "03-19"]),
        (SEASON, "3/5/2027|4/9/2027|19:30|22:00|Monthly", ["03-05", "04-05"]),
        (SEASON, "3/5/2027|4/9/2027|19:30|22:00|First Friday of each month", ["03-05", "04-02"]),
        (SEASON, "3/5/2027||19:30|22:00|weekly for 2 weeks", ["03-05", "03-12"]),
        (SEASON, "3/5/2027||19:30|22:00|Weekly until March 12, 2027", ["03-05", "03-12"]),
        ("Start|End|Repeat", "2027-03-05 19:30|2027-03-12 22:00|FREQ=WEEKLY", ["03-05", "03-12"]),
        ("Start|End", "2027-03-05 19:30-22:00|2027-03-06 22:00", ["03-05", "03-06"]),
        ("Date|Time|Frequency|Until", "3/5/2027|19:30-22:00|Weekly|3/12/2027", ["03-05", "03-12"]),
        ("Dates|Time", "Fri-Sat, March 5-6, 2027|19:30-22:00", ["03-05", "03-06"]),
        ("Date|Time|Pattern|Ends on", "3/5/2027|19:30-22:00|Daily|3/6/2027", ["03-05", "03-06"]),
        ("Dates|Time", "March 5-6, 2027|19:30-22:00", ["03-05", "03-06"]),
        ("Dates|Time", "3/5/2027, 3/9/2027|19:30-22:00", ["03-05", "03-09"]),
        ("Dates|Time|Except", "3/5-3/8/2027|19:30-22:00|March 6-7, 2027", ["03-05", "03-08"]),
    ):
        assert times_of(read(headings, cells)) == evenings(*days), cells


def test_the_dates_own_weekday_is_a_repeat_if_its_heading_says_so(read):
    row = read("Date|Time|Repeats on", "3/5/2027|19:30-22:00|Fri")
    assert times_of(row)[:2] == evenings("03-05", "03-12")


def test_a_repeat_keeps_the_clock_of_the_zone_that_it_is_given_in(read):
    row = read(SEASON, "3/12/2027|3/19/2027|18:30|21:00|Weekly", time_zone="Arizona")
    assert times_of(row) == ["03-12 19:30 to 03-12 22:00", "03-19 20:30 to 03-19 23:00"]


@pytest.mark.parametrize(
    ("cells", "time", "note"),
    [
        ("3/5/2027|noon|midnight", "03-05 12:00 to 03-06 00:00", ""),
        ("3/5/2027|19:30|24:00", "03-05 19:30 to 03-06 00:00", ""),
        ("3/5/2027|21:00|02:00", "03-05 21:00 to 03-06 02:00", ""),
        ("3/5/2027|7:30|10:30", "03-05 07:30 to 03-05 10:30", "starting in the morning"),
        ("3/5/2027|9:00|5:00", "03-05 09:00 to 03-05 17:00", "9:00 AM to 5:00 PM"),
        ("3/5/2027|10 PM|1:00", "03-05 22:00 to 03-06 01:00", "10:00 PM to 1:00 AM"),
        ("3/5/2027|7 PM|10 AM", "03-05 19:00 to 03-06 10:00", "overnight"),
        ("3/5/2027|7 PM|3/5/2027 12:00 AM", "03-05 19:00 to 03-06 00:00", ""),
        ("3/5/2027|10:00|3/6/2027 2:00", "03-05 10:00 to 03-06 02:00", "starting in the morning"),
        ("3/5/2027|19:30|19:30", "03-05 19:30 to 03-06 19:30", "24 hours"),
        ("Mon 3/5/2027|19:00|20:00", "03-05 19:00 to 03-05 20:00", "is a Friday"),
        ("3/5/2027|19:00|3/7/2027 20:00", "03-05 19:00 to 03-07 20:00", "without a break"),
    ],
)
def test_a_row_has_a_note_exactly_when_its_times_could_be_meant_otherwise(read, cells, time, note):
    row = read("Date|Start|End", cells)
    assert times_of(row) == [time]
    assert [note in each["detail"] for each in row.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("Start|End", "2027-03-05 19:00-22:00|23:00", "ends at another time"),
        ("Start|End", "3/5/2027 2pm & 7pm|10pm", "“& 7pm” is left over"),
        ("Start|End", "3/5/2027 7pm XYZ|10pm", "“xyz” is left over"),
        ("Start|End", "3/5/2027 7pm ET|10pm PT", "two time zones"),
        ("Start|End", "2027-03-05|22:00", "has no time"),
        ("Start|End", "46451.8125|22:00", "not a date"),
        ("Start|End", "March 5 7pm|22:00", "needs a year"),
        ("Start|End", "2027-03-05 19:00|25:00", "not a time of day"),
        ("Start|End|Repeat|Days", "2027-03-05 19:00|22:00|weekly x0|Fri", "not a usable COUNT"),
        ("Start|End|Time Zone", "2027-03-05 19:00|22:00|Narnia", "not a known time zone"),
        ("Start|End|Repeat", "2027-03-05 19:00|22:00|weekly except holidays", "not a repeat"),
        (
            "Start|End|Notes",
            "2027-03-05 19:00|22:00|doors at 6, Pacific time",
            "may change this row's time",
        ),
        (SEASON, "3/5/2027||19:30|22:00|every second Friday", "not a repeat"),
        (SEASON, "3/5/2027|3/11/2027|19:30|22:00|Weekly", "last day of the repeat"),
        (f"{SEASON}|Until", "3/5/2027|3/19/2027|19:30|22:00|Weekly|4/2/2027", "two last days"),
    ],
)
def test_times_that_are_not_understood_whole_are_refused(read, headings, cells, cause):
    assert cause in read(headings, cells).errors[0]["detail"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("All Day", "Yes"), ("Weeks", "4"), ("Days", "3"), ("Start 2", "14:00"), ("Last Ch", "33")],
)
def test_a_column_that_would_protect_more_stops_the_sheet_until_it_is_set_aside(
    read, heading, cell
):
    sheet = (f"Date|Start|End|{heading}", f"3/5/2027|19:30|22:00|{cell}")
    with pytest.raises(InvalidError, match=f"“{heading}” may change"):
        read(*sheet)
    assert times_of(read(*sheet, mapping={heading: ""})) == evenings("03-05")


@pytest.mark.parametrize(
    ("headings", "cells", "channels"),
    [
        ("Frequency|IEM", "476.325|560.700", [15, 29, 30]),
        ("Freq A|Freq B", "476.325|560.700", [15, 29, 30]),
        ("Group|Frequency", "2|476.325", [15]),
    ],
)
def test_each_column_of_frequencies_counts_and_a_preset_does_not(read, headings, cells, channels):
    row = read(f"Date|Time|{headings}", f"3/5/2027|19:30-22:00|{cells}")
    assert row.record["channels"] == channels
