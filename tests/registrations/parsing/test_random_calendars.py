"""Random calendars protect exactly the times that recurring-ical-events gives.

The expected times come from the library alone, on the whole file and with no zone remembered.
"""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import recurring_ical_events
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from icalendar import Calendar
from icalendar.timezone import tzp

from protection.schedules import Span, merge_spans
from registrations.filings.validation.schedules import in_local_time
from tests.support.calendars import YEAR, ics, protected_spans, read_here, zone_lines

RULES = {
    "FREQ=DAILY;INTERVAL=3": 3,
    "FREQ=WEEKLY": 7,
    "FREQ=WEEKLY;INTERVAL=2": 14,
    "FREQ=WEEKLY;BYDAY=FR,SA": 7,
    "FREQ=MONTHLY": 0,
    "FREQ=MONTHLY;BYDAY=-1FR": 0,
    "FREQ=YEARLY;BYMONTH=11;BYDAY=TH;BYSETPOS=4": 0,
}
ZONES = [
    "America/New_York",
    "America/Phoenix",
    "Europe/London",
    "Custom",
    "UTC",
    "floating",
    "date",
]


@st.composite
def series(draw, uid):
    """Draw an event, which may repeat, and may have a date left out, added or moved."""
    zone = draw(st.sampled_from(ZONES))
    day = draw(st.dates(date(2026, 10, 1), date(2027, 10, 1)))
    # In every zone here, these hours stay clear of the night's change of the clocks.
    start = datetime.combine(day, time(draw(st.integers(12, 21)), draw(st.sampled_from([0, 30]))))
    length = timedelta(days=1) if zone == "date" else timedelta(minutes=draw(st.integers(5, 140)))

    def line(name, moment):
        if zone == "date":
            return f"{name};VALUE=DATE:{moment:%Y%m%d}"
        parameter = "" if zone in ("UTC", "floating") else f";TZID={zone}"
        return f"{name}{parameter}:{moment:%Y%m%dT%H%M%S}{'Z' * (zone == 'UTC')}"

    def times(moment):
        return [f"UID:{uid}", line("DTSTART", moment), line("DTEND", moment + length)]

    event = times(start)
    if not draw(st.integers(0, 4)):
        return [event]
    rule = draw(st.sampled_from(sorted(RULES)))
    last = start + timedelta(days=draw(st.integers(20, 200)))
    until = f"{last:%Y%m%d}" if zone == "date" else f"{last:%Y%m%d}T235959Z"
    ends = ["", f";COUNT={draw(st.integers(2, 20))}", f";UNTIL={until}" * (zone != "floating")]
    event.append(f"RRULE:{rule}{draw(st.sampled_from(ends))}")
    step = timedelta(days=RULES[rule])
    if step and draw(st.booleans()):
        event.append(line("EXDATE", start + step))
    if draw(st.booleans()):
        event.append(line("RDATE", start + timedelta(days=draw(st.integers(1, 40)))))
    if not (step and draw(st.booleans())):
        return [event]
    shift = (
        timedelta(days=1) if zone == "date" else timedelta(hours=draw(st.sampled_from([-1, 24])))
    )
    name = draw(st.sampled_from(["RECURRENCE-ID", "RECURRENCE-ID;RANGE=THISANDFUTURE"]))
    return [event, [line(name, start + 2 * step), *times(start + 2 * step + shift)]]


@st.composite
def calendars(draw):
    events = [event for uid in range(draw(st.integers(1, 3))) for event in draw(series(uid))]
    default = draw(st.sampled_from([[], [], ["X-WR-TIMEZONE:America/Los_Angeles"]]))
    custom = zone_lines("Custom", draw(st.sampled_from([-5, -7, -8])))
    return ics(*draw(st.permutations(events)), before=[*default, *custom])


def by_the_library(content, site_zone):
    def instant(value):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        return moment.replace(tzinfo=moment.tzinfo or site_zone).astimezone(UTC)

    # Without a TZNAME, the library would move a time in the file's own zone to X-WR-TIMEZONE.
    named = content.replace(b"TZOFFSETTO", b"TZNAME:OWN\r\nTZOFFSETTO")
    tzp.use_default()
    margin = timedelta(days=3)
    query = recurring_ical_events.of(Calendar.from_ical(named))
    events = query.between(YEAR.start - margin, YEAR.end + margin)
    spans = (Span(instant(each.start), instant(each.end)) for each in events)
    return within_the_year(spans)


def within_the_year(spans):
    cut = (Span(max(each.start, YEAR.start), min(each.end, YEAR.end)) for each in spans)
    return merge_spans(each for each in cut if each.start < each.end)


@given(
    st.lists(calendars(), min_size=1, max_size=2),
    st.sampled_from(["America/Chicago", "America/Phoenix", "Pacific/Guam"]).map(ZoneInfo),
)
@settings(max_examples=100)
def test_random_calendars_protect_the_librarys_times_in_any_order(contents, zone):
    expected = {content: by_the_library(content, zone) for content in contents}
    assume(all(expected.values()))
    for content in (*contents, contents[0]):
        # This is how a registration checks and stores the schedule.
        stored = in_local_time(read_here(content, zone)["schedule"], zone)
        assert within_the_year(protected_spans(stored, zone)) == expected[content]
