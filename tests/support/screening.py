"""Filings that take much of the band, and helpers for the tests of screening."""

from datetime import timedelta

from registrations.accounts import call_signs
from registrations.filings.services.scheduled import screen_queued_organisations
from registrations.orders.services import issue_directive
from tests.support.commission import removal
from tests.support.world import NOW, microphones

# At the theatre, a portable device could use all of these but the reserved pair, 36 and 38.
PORTABLE_CHANNELS = [channel for channel in range(21, 52) if channel != 37]
USABLE_CHANNELS = [channel for channel in PORTABLE_CHANNELS if channel not in (36, 38)]


def for_hours(hours, after_days=0):
    """Return a schedule of one event, which starts some days after `NOW`."""
    start = NOW + timedelta(days=after_days)
    return [{"start": start.isoformat(), "end": (start + timedelta(hours=hours)).isoformat()}]


def hoard(hours=8000, after_days=0, **fields):
    """Return microphones at the theatre on every channel that a portable device could use."""
    whole_band = {"channels": PORTABLE_CHANNELS, "schedule": for_hours(hours, after_days)}
    return microphones(**whole_band | fields)


def prove(user, call_sign="WAAA-TV", *, proved=True):
    """Vouch for the call sign of the user's organization, as the administrator's command does."""
    return call_signs.decide_unasked(
        call_sign, user.organisation, proved=proved, by=None, reason="Called the station."
    )


def direct(kind, registration, *, by):
    """Issue a directive about a registration, and do the screening that the worker would."""
    order = issue_directive(removal(registration) | {"kind": kind}, by=by)
    screen_queued_organisations()
    registration.refresh_from_db()
    return order
