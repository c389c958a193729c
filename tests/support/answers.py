"""Read the state of the administrator that the test process is running as."""

from contextlib import contextmanager

import pytest
from django.utils import timezone

from federation.peers.verify import verify
from protection.devices import Device
from protection.editions import DeviceClass
from registrations.journal.models import Entry
from registrations.notices.alarms import open_alarms
from registrations.notices.models import OutboxItem
from registrations.runtime.engine import current_engine


def channel_at(position, channel, at=None):
    """Return the answer for one channel that a Mode II device gets at the position."""
    answer = current_engine().look_up(position, Device(DeviceClass.MODE2), at or timezone.now())
    return next(each for each in answer.channels if each.channel == channel)


def is_free(position, channel, at=None):
    return channel_at(position, channel, at).available


def gap_codes(position):
    """Return the codes of the gaps in a Mode II device's answer."""
    answer = current_engine().look_up(position, Device(DeviceClass.MODE2), timezone.now())
    return [gap.code for gap in answer.gaps]


def flags(registration):
    """Return the codes of the flags that the registration has in the database."""
    registration.refresh_from_db()
    return [flag["code"] for flag in registration.record["flags"]]


def all_mail_to(user):
    """Return the queued messages to a user or an e-mail address, oldest first."""
    address = getattr(user, "email", user)
    queued = (
        OutboxItem.objects.filter(topic="mail").order_by("pk").values_list("payload", flat=True)
    )
    return [each for each in queued if each["to"] == address]


def mail_to(user, part="body"):
    """Return one part of each queued message to the user, leaving out registration receipts."""
    return [each[part] for each in all_mail_to(user) if "] Receipt" not in each["subject"]]


def alarms():
    """Return the message of each open alarm."""
    return [alarm.message for alarm in open_alarms()]


def subjects_to(user):
    return mail_to(user, "subject")


@contextmanager
def refused(error, match=None):
    """Assert that the block raises ``error`` and adds nothing to the journal or the outbox."""
    entries_before = Entry.objects.count()
    outbox_before = OutboxItem.objects.count()
    with pytest.raises(error, match=match) as caught:
        yield caught
    assert Entry.objects.count() == entries_before
    assert OutboxItem.objects.count() == outbox_before


def faults():
    """Return the faults that ``tvws verify`` would report."""
    return [fault for finding in verify() for fault in finding.faults]
