"""Count business days on the Commission's calendar, for the deadlines of claims."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

_WASHINGTON = ZoneInfo("America/New_York")


def business_days_after(start: datetime, days: int) -> datetime:
    """Return the same Washington time of day, `days` business days after `start`.

    Weekends and federal holidays are not counted.
    """
    # The library is slow to import, and most commands never count business days.
    import holidays

    local = start.astimezone(_WASHINGTON)
    federal = holidays.country_holidays("US", categories=[holidays.GOVERNMENT])
    day = federal.get_nth_working_day(local.date(), days) if days else local.date()
    return datetime.combine(day, local.timetz()).astimezone(UTC)
