"""Calendars as Outlook, Google and careless programs export them."""

from zoneinfo import ZoneInfo

import pytest

from registrations.core.errors import InvalidError
from registrations.filings.validation import calendars
from registrations.filings.validation.calendars import schedule_from
from registrations.parsing.text import UnreadableError
from tests.support.calendars import ics, local_times, read_here, zone_lines
from tests.support.world import THEATRE, calendar

HERE = ";TZID=America/Chicago"
SHOW = [f"DTSTART{HERE}:20270305T190000", "DURATION:PT3H", "SUMMARY:Revue"]
FAIR = ["DTSTART;VALUE=DATE:20270306", "DTEND;VALUE=DATE:20270307"]


def evenings(*days):
    return [f"{day} 19:00 to {day} 22:00" for day in days]


@pytest.mark.parametrize(
    "content",
    [
        calendar(),
        calendar().replace(b"\r\n", b"\n"),
        calendar().decode().encode("utf-16"),
        calendar().replace(b"America/Chicago", b"Central Standard Time"),
        calendar().replace(b"America/Chicago", b'"(UTC-06:00) Central Time (US & Canada)"'),
        calendar().replace(b"America/Chicago", b"(GMT-06:00) Central Time (US & Canada)"),
        calendar().replace(b";TZID=America/Chicago", b""),
        calendar().replace(b"BYDAY=", b"BY\r\n DAY="),
        calendar().replace(b"BYDAY=", b"BYHOUR=19;BYMINUTE=30;BYDAY="),
        calendar().replace(b"DTEND;TZID=America/Chicago:20270306T010000", b"DURATION:PT5H30M"),
        calendar().replace(b"UID:1", b"UID:1\r\nDTSTAMP:never\r\nan unfolded line\r\nRDATE:"),
        calendar().replace(b"UID:1", b"UID:1\r\nBEGIN:VALARM\r\nDURATION:PT5M\r\nEND:VALARM"),
        b"Saved from the web\n" + calendar() + b"<!-- cached -->",
        calendar() * 2,
    ],
    ids=range(14),
)
def test_a_calendar_gives_the_same_repeat_however_it_was_saved(content):
    assert read_here(content)["schedule"] == [
        {
            "start": "2027-03-05T19:30:00-06:00",
            "end": "2027-03-06T01:00:00-06:00",
            "rrule": "FREQ=WEEKLY;COUNT=6;BYDAY=FR,SA",
            "exdates": ["2027-03-12"],
        }
    ]


def test_a_repeat_follows_the_clock_of_its_own_zone():
    phoenix = read_here(calendar(), ZoneInfo("America/Phoenix"))["schedule"]
    starts = [each["start"][5:16] for each in phoenix]
    assert starts == ["03-05T18:30", "03-19T17:30", "03-20T17:30"]
    assert phoenix[0]["rrule"] == "FREQ=WEEKLY;UNTIL=20270313;BYDAY=FR,SA"


def test_a_zone_that_one_file_defines_does_not_apply_to_another(clock):
    def in_own_zone(hours):
        show = ["DTSTART;TZID=Custom:20270305T190000", "DURATION:PT1H"]
        return ics(show, before=zone_lines("Custom", hours))

    def hours_of(content):
        return [each["start"][11:13] for each in schedule_from(content, THEATRE)["schedule"]]

    assert [hours_of(in_own_zone(each)) for each in (-5, -8, -5)] == [["18"], ["21"], ["18"]]
    assert hours_of(in_own_zone(-5) + in_own_zone(-8)) == ["18", "21"]


@pytest.mark.parametrize(
    ("events", "times"),
    [
        pytest.param(
            [[*SHOW, "RDATE;VALUE=DATE:20270307,20270309,"]],
            evenings("03-05", "03-07", "03-09"),
            id="extra dates with no time",
        ),
        pytest.param(
            [
                ["UID:a", *SHOW, "RRULE:FREQ=WEEKLY;BYDAY=FR, SA;COUNT=3"],
                ["UID:a", f"RECURRENCE-ID{HERE}:20270306T190000", "STATUS:CANCELLED"],
            ],
            evenings("03-05", "03-12"),
            id="a cancellation with no start",
        ),
        pytest.param(
            [
                [
                    "DTSTART:20270306T050000Z",
                    "DTEND:20270307T050000Z",
                    "X-MICROSOFT-CDO-ALLDAYEVENT:TRUE",
                ]
            ],
            ["03-06 00:00 to 03-07 00:00"],
            id="all day between another zone's midnights",
        ),
        pytest.param(
            [['DTSTART;TZID="tzone://Microsoft/Utc":20270306T010000', "DURATION:PT3H"]],
            evenings("03-05"),
            id="Microsoft's name for UTC",
        ),
        pytest.param(
            [[SHOW[0], "DURATION:PT1H", "X-MICROSOFT-CDO-ALLDAYEVENT:TRUE"]],
            ["03-05 19:00 to 03-05 20:00"],
            id="an hour that is wrongly marked as all day",
        ),
        pytest.param(
            [[*SHOW, "RRULE:FREQ=WEEKLY;UNTIL=20270312"]],
            evenings("03-05", "03-12"),
            id="a last day with no time",
        ),
        pytest.param(
            [[*SHOW, "RRULE:FREQ=WEEKLY;UNTIL=20270312T190000"]],
            evenings("03-05", "03-12"),
            id="a last time with no zone",
        ),
        pytest.param(
            [["UID:a", *SHOW], ["UID:a", f"DTSTART{HERE}:20270306T190000", "DURATION:PT3H"]],
            evenings("03-05", "03-06"),
            id="two shows with one UID",
        ),
        pytest.param(
            [
                ["UID:a", "SEQUENCE:3", f"DTSTART{HERE}:20270306T190000", "DURATION:PT3H"],
                ["UID:a", "SEQUENCE:2", *SHOW],
            ],
            evenings("03-06"),
            id="an old sequence",
        ),
        pytest.param(
            [
                [
                    *SHOW,
                    "RRULE:FREQ=DAILY;COUNT=2",
                    f"RDATE{HERE}:20270306T130000",
                    f"EXDATE{HERE}:20270306T130000",
                ]
            ],
            evenings("03-05", "03-06"),
            id="a matinee that is left out, and in UTC is at the evening's hour",
        ),
        pytest.param(
            [
                ["UID:a", *SHOW, "RRULE:FREQ=DAILY;COUNT=3"],
                ["UID:a", f"RECURRENCE-ID{HERE}:20270306T190000", *SHOW, "STATUS:CANCELLED"],
            ],
            evenings("03-05", "03-07"),
            id="a cancelled night",
        ),
        pytest.param(
            [[*SHOW, "RRULE:FREQ=MONTHLY;BYDAY=FR,SA;BYSETPOS=1;COUNT=2"]],
            evenings("03-05", "04-02"),
            id="the first of several weekdays",
        ),
    ],
)
def test_no_show_is_lost_or_added(events, times):
    assert local_times(read_here(ics(*events))["schedule"]) == times


@pytest.mark.parametrize(
    ("hours", "event"),
    [
        (-5, [*FAIR, "RRULE:FREQ=DAILY;UNTIL=20270307T050000Z"]),
        (1, [*FAIR, "RRULE:FREQ=DAILY;UNTIL=20270306T230000Z"]),
        (1, [*FAIR, "RRULE:FREQ=DAILY;COUNT=3", "EXDATE:20270307T230000Z"]),
        (-5, [*FAIR, "RRULE:FREQ=DAILY;UNTIL=20270307", "EXDATE;TZID=Away:20270309T000000"]),
        (-5, ["DTSTART;TZID=Away;VALUE=DATE:20270306", "DTEND;TZID=Away;VALUE=DATE:20270308"]),
        (
            -5,
            [
                "DTSTART;TZID=Away:20270306T000000",
                "DTEND;TZID=Away:20270308T000000",
                "X-MICROSOFT-CDO-ALLDAYEVENT:TRUE",
            ],
        ),
    ],
)
def test_an_all_day_event_from_another_zone_keeps_its_dates(hours, event):
    result = read_here(ics(event, before=zone_lines("Away", hours)))
    assert local_times(result["schedule"]) == ["03-06 00:00 to 03-08 00:00"]


def test_old_and_odd_events_are_left_out_and_counted():
    result = read_here(
        ics(
            SHOW,
            ["DTSTART:19970101T190000Z", "DTEND:19970101T180000Z"],
            ["DTSTART;TZID=Narnia:20200101T190000", "DURATION:PT1H", "RRULE:FREQ=DAILY;COUNT=9"],
            ["DTSTART:20150230T190000Z"],
            ["DTSTART:20310101T190000Z", "DURATION:PT1H"],
            ["DTSTART:20270401T190000Z", "SUMMARY:Order gel"],
            ["SUMMARY:Some day"],
        )
    )
    assert local_times(result["schedule"]) == evenings("03-05")
    assert result["left_out"] == 4
    assert result["unreadable"] == []
    assert "“Order gel”, “Some day”" in result["notes"][1]


def test_a_repeat_that_began_long_ago_starts_at_its_next_time():
    service = [f"DTSTART{HERE}:19850106T090000", "DURATION:PT2H", "RRULE:FREQ=WEEKLY"]
    (row,) = read_here(ics(service))["schedule"]
    assert row["start"] == "2027-01-17T09:00:00-06:00"
    assert row["rrule"] == "FREQ=WEEKLY"


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (["DTSTART;TZID=Narnia:20270401T190000", "DURATION:PT1H"], "Narnia"),
        (["DTSTART:20270401T190000", "DTEND:20270401T010000"], "comes after its start"),
        (["DTSTART:2027041T190000", "DURATION:PT1H"], "damaged"),
        ([*SHOW[:2], "RRULE:FREQ=SECONDLY"], "SECONDLY"),
    ],
)
def test_a_coming_show_that_cannot_be_read_is_never_dropped_unasked(owner, client_of, event, cause):
    def send(option=""):
        url = f"/api/v1/schedules/?lat={THEATRE.latitude}&lon={THEATRE.longitude}{option}"
        content = ics(SHOW, [*event, "SUMMARY:Gala"])
        return client_of(owner).post(url, content, content_type="text/calendar").json()

    assert cause in send()["errors"][0]["detail"]
    rest = send("&skip_unreadable=true")
    assert local_times(rest["schedule"]) == evenings("03-05")
    assert "“Gala”" in rest["unreadable"][0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"Date,Start,End", "not a calendar"),
        (calendar()[:-20], "cut off"),
        (calendar().replace(b"END:VEVENT\r\n", b""), "END:VEVENT is missing"),
        (calendar().replace(b"2027", b"2021"), "no event between"),
        (ics([*SHOW[:1], "DURATION:PT5M", "RRULE:FREQ=HOURLY;COUNT=401"]), "over 400"),
    ],
    ids=range(5),
)
def test_a_calendar_that_cannot_be_used_is_refused_with_the_cause(content, cause):
    with pytest.raises(UnreadableError, match=cause):
        read_here(content)


def test_a_calendar_that_would_take_without_end_is_stopped(clock, monkeypatch):
    monkeypatch.setattr(calendars, "MAX_SECONDS", 1)
    never = [*SHOW, "RRULE:FREQ=HOURLY;BYMONTH=2;BYMONTHDAY=30"]
    with pytest.raises(InvalidError, match="Reading it takes over"):
        schedule_from(ics(*[never] * 1000), THEATRE)
