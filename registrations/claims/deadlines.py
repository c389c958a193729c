"""Business days, on the Commission's calendar."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import holidays

_WASHINGTON = ZoneInfo("America/New_York")


def business_days_after(start: datetime, days: int) -> datetime:
    """The same time of day, not counting weekends and federal holidays."""
    local = start.astimezone(_WASHINGTON)
    federal = holidays.country_holidays("US", categories=[holidays.GOVERNMENT])
    day = federal.get_nth_working_day(local.date(), days) if days else local.date()
    return datetime.combine(day, local.timetz()).astimezone(UTC)
