"""Asking the administrator that this process is."""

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
    answer = current_engine().look_up(position, Device(DeviceClass.MODE2), at or timezone.now())
    return next(each for each in answer.channels if each.channel == channel)


def is_free(position, channel, at=None):
    return channel_at(position, channel, at).available


def flags(registration):
    registration.refresh_from_db()
    return [flag["code"] for flag in registration.record["flags"]]


def all_mail_to(user):
    queued = (
        OutboxItem.objects.filter(topic="mail").order_by("pk").values_list("payload", flat=True)
    )
    return [each for each in queued if each["to"] == getattr(user, "email", user)]


def mail_to(user, part="body"):
    """Apart from the receipts that every registration brings."""
    return [each[part] for each in all_mail_to(user) if "] Receipt" not in each["subject"]]


def alarms():
    return [alarm.message for alarm in open_alarms()]


def subjects_to(user):
    return mail_to(user, "subject")


@contextmanager
def refused(error, match=None):
    """The step fails in this way, and leaves the journal and the outbox as they were."""
    before = Entry.objects.count(), OutboxItem.objects.count()
    with pytest.raises(error, match=match) as caught:
        yield caught
    assert (Entry.objects.count(), OutboxItem.objects.count()) == before


def faults():
    return [fault for finding in verify() for fault in finding.faults]
