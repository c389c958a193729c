"""Checking that a registration protects, by asking the engine for channels as a device would.

The registration's page shows the result.
"""

from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from protection.devices import Device
from protection.editions import DeviceClass
from protection.engine import Engine
from protection.errors import MissingDataError
from protection.jurisdiction import OutsideJurisdictionError
from registrations.filings.models import Registration
from registrations.filings.validation.schedules import spans_from


class ProtectionCheck(NamedTuple):
    # The time that was asked about: now, or the start of the registration's next use.
    at: datetime
    # The registered channels that no device was offered.
    closed: list[int]
    # The registered channels that some device was still offered. There should be none.
    offered: list[int]


def check_protection(registration: Registration, engine: Engine) -> ProtectionCheck | None:
    """Look up the registration's position for every class of device.

    Return None if the registration has nothing to protect, or if no device gets an answer there.
    """
    kind = registration.definition
    summary = kind.summary(registration.record)
    in_force = registration.is_active and kind.name in engine.edition.kinds
    if not (in_force and summary.channels and summary.position):
        return None

    at = timezone.now()
    if timetable := kind.timetable(registration.record):
        spans = spans_from(timetable, at)
        if not spans:
            return None
        at = max(at, spans[0].start)

    answers = []
    for device_class in DeviceClass:
        try:
            answers += engine.look_up(summary.position, Device(device_class), at).channels
        except (MissingDataError, OutsideJurisdictionError):
            continue
    if not answers:
        return None
    registered = set(summary.channels)
    available = {answer.channel for answer in answers if answer.available}
    return ProtectionCheck(
        at, closed=sorted(registered - available), offered=sorted(registered & available)
    )
