"""Turning an uploaded iCalendar file into a registration's schedule."""

from django.utils import timezone

from protection.geodesy import Position
from protection.jurisdiction import time_zone_at
from protection.schedules import Span
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.filings.fields import MAX_EVENTS
from registrations.filings.kinds.base import domestic_position
from registrations.filings.kinds.microphones import LicensedLpas
from registrations.parsing.calendars import read_calendar
from registrations.parsing.text import UnreadableError


def schedule_from(content: bytes, site: Position) -> Record:
    """Return the site's time zone, and the calendar's events in the site's local time.

    The events run from now to the end of the longest term that a registration can have.
    """
    zone = time_zone_at(domestic_position(site._asdict(), "lat"))
    now = timezone.now()
    try:
        schedule = read_calendar(content, zone, Span(now, now + LicensedLpas.term), MAX_EVENTS)
    except UnreadableError as error:
        raise InvalidError(str(error), field="file", code="unreadable") from None
    return {"time_zone": zone.key, "schedule": schedule}
