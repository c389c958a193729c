"""Watch an administrator that runs as real processes, and set its clock."""

import re

from portal.home import Home
from portal.server.mail_backend import newest_messages


def clock_ahead(hours):
    """Return the environment that sets a `QuickAdministrator`'s clock ahead when it next starts."""
    return {"CLOCK_AHEAD_HOURS": str(hours)}


def sent_mail(site):
    """Return every message that the administrator has sent, newest first."""
    return newest_messages(Home(site.home), 100_000)


def receipts(site):
    """Return the registration's id from each receipt that the administrator has sent."""
    subjects = "\n".join(message.subject for message in sent_mail(site))
    return re.findall(r"Receipt for registration (\w+)", subjects)


def is_free(site, position, channel, **when):
    """Return whether the API offers the channel to a Mode II device at the position."""
    answer = site.api(
        "channels", lat=position.latitude, lon=position.longitude, device="mode2", **when
    )
    return next(each["available"] for each in answer["channels"] if each["channel"] == channel)
