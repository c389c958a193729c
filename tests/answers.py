"""Asking the administrator that this process is."""

from django.utils import timezone

from protection.answers import Device
from protection.editions import DeviceClass
from registrations.live import current_engine
from registrations.notices.alarms import open_alarms
from registrations.notices.models import OutboxItem


def channel_at(position, channel, at=None):
    answer = current_engine().look_up(position, Device(DeviceClass.MODE2), at or timezone.now())
    return next(each for each in answer.channels if each.channel == channel)


def is_free(position, channel, at=None):
    return channel_at(position, channel, at).available


def flags(registration):
    registration.refresh_from_db()
    return [flag["code"] for flag in registration.record["flags"]]


def mail_to(user):
    queued = OutboxItem.objects.filter(topic="mail").order_by("pk")
    return [item.payload["body"] for item in queued if item.payload["to"] == user.email]


def alarms():
    return [alarm.message for alarm in open_alarms()]
