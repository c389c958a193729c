"""Asking the administrator that this process is."""

from django.utils import timezone

from protection.answers import Device
from protection.editions import DeviceClass
from registrations.live import current_engine


def channel_at(position, channel, at=None):
    answer = current_engine().look_up(position, Device(DeviceClass.MODE2), at or timezone.now())
    return next(each for each in answer.channels if each.channel == channel)


def is_free(position, channel, at=None):
    return channel_at(position, channel, at).available
