"""Write iCalendar files, and read them for a site in Kansas."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from protection.schedules import Span
from registrations.filings.fields import MAX_EVENTS
from registrations.filings.validation.schedules import timetable_of
from registrations.parsing.calendars.reading import read_calendar
from tests.support.world import NOW

CHICAGO = ZoneInfo("America/Chicago")
YEAR = Span(NOW, NOW + timedelta(days=365))


def ics(*events, before=()):
    """Return a calendar. Each event is a list of lines, and gets a UID unless it has one."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", *before]
    for number, event in enumerate(events):
        uid = [] if any(line.startswith("UID") for line in event) else [f"UID:{number}"]
        lines += ["BEGIN:VEVENT", *uid, *event, "END:VEVENT"]
    return "\r\n".join([*lines, "END:VCALENDAR", ""]).encode()


def zone_lines(name, hours):
    """Define a zone as Outlook does. It is ``hours`` from UTC in winter, with the US's changes."""
    lines = ["BEGIN:VTIMEZONE", f"TZID:{name}"]
    for part, old, new, day in (
        ("STANDARD", hours + 1, hours, "BYDAY=1SU;BYMONTH=11"),
        ("DAYLIGHT", hours, hours + 1, "BYDAY=2SU;BYMONTH=3"),
    ):
        lines += [f"BEGIN:{part}", "DTSTART:16010101T020000", f"RRULE:FREQ=YEARLY;{day}"]
        lines += [f"TZOFFSETFROM:{old:+03d}00", f"TZOFFSETTO:{new:+03d}00", f"END:{part}"]
    return [*lines, "END:VTIMEZONE"]


def read_here(content, zone=CHICAGO):
    """Read a calendar in this process, which is quicker than starting one for it."""
    (result,) = read_calendar(content, zone, YEAR, MAX_EVENTS)
    return result


def protected_spans(schedule, zone=CHICAGO):
    """Return the times in the coming year that the engine protects for this schedule."""
    record = {"schedule": schedule, "time_zone": zone.key}
    return timetable_of(record, YEAR.end).during(YEAR)


def local_times(schedule):
    """Return each protected time as text, such as “03-05 19:00 to 03-05 22:00”."""
    spans = protected_spans(schedule)
    return [" to ".join(f"{at.astimezone(CHICAGO):%m-%d %H:%M}" for at in each) for each in spans]
