"""The format of timestamps in records, logs and answers."""

from datetime import UTC, datetime


def stamp(moment: datetime) -> str:
    """Format `moment` as ISO 8601 in UTC, to the second, such as 2027-03-05T19:30:00Z."""
    return moment.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
