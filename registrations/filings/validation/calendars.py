"""Turning an uploaded iCalendar file into a registration's schedule."""

from django.utils import timezone

from protection.geodesy import Position
from protection.jurisdiction import time_zone_at
from protection.schedules import Span
from registrations.core.errors import InvalidError, Problem
from registrations.core.fields import Record
from registrations.filings.fields import MAX_EVENTS
from registrations.filings.kinds.base import domestic_position
from registrations.filings.kinds.microphones import LicensedLpas
from registrations.parsing.calendars.reading import read_calendar
from registrations.parsing.isolation import run_isolated
from registrations.parsing.text import UnreadableError

MAX_SECONDS = 30


def schedule_from(content: bytes, site: Position, *, partial: bool = False) -> Record:
    """Return the site's time zone, the calendar's events in its local time, and what was left out.

    The events run from now to the end of the longest term that a registration can have. One that
    may fall in that time and cannot be read refuses the file, unless the caller asks for a
    ``partial`` result and shows its `unreadable` sentences.
    """
    zone = time_zone_at(domestic_position(site._asdict(), "lat"))
    now = timezone.now()
    arguments = (content, zone, Span(now, now + LicensedLpas.term), MAX_EVENTS)
    try:
        (result,) = run_isolated(
            read_calendar, *arguments, seconds=MAX_SECONDS, advice="Export only the shows."
        )
    except UnreadableError as error:
        raise InvalidError(str(error), field="file", code="unreadable") from None
    if result["unreadable"] and not partial:
        problems = [Problem("file", "unreadable", detail) for detail in result["unreadable"]]
        raise InvalidError.from_problems(problems)
    return {"time_zone": zone.key, **result}
