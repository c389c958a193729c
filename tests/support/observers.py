"""Running administrators, from outside."""

import re
from pathlib import Path

from portal.home import Home
from portal.server.mail_backend import newest_messages


def clock_ahead(hours):
    """For a process's environment."""
    return {"PYTHONPATH": str(Path(__file__).parent / "clock"), "CLOCK_AHEAD_HOURS": str(hours)}


def receipts(site):
    """The id in each that it has mailed."""
    subjects = "\n".join(each.subject for each in newest_messages(Home(site.home), 100_000))
    return re.findall(r"Receipt for registration (\w+)", subjects)


def is_free(site, position, channel, **when):
    answer = site.api(
        "channels", lat=position.latitude, lon=position.longitude, device="mode2", **when
    )
    return next(each["available"] for each in answer["channels"] if each["channel"] == channel)
