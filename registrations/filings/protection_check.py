"""Showing that a registration works, by asking the engine as a device would."""

from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from protection.devices import Device
from protection.editions import DeviceClass
from protection.engine import Engine, MissingDataError
from protection.jurisdiction import OutsideJurisdictionError
from registrations.filings.models import Registration
from registrations.filings.validation.schedules import spans_from, timetable_of


class Proof(NamedTuple):
    # Now, or the start of its next use.
    at: datetime
    closed: list[int]
    # Those that a device was offered all the same. There should be none.
    offered: list[int]


def check_protection(registration: Registration, engine: Engine) -> Proof | None:
    """None if it has nothing to protect, or no device could get an answer there."""
    record, at = registration.record, timezone.now()
    summary = registration.definition.summary(record)
    in_force = registration.is_active and registration.kind in engine.edition.kinds
    if not (in_force and summary.channels and summary.position):
        return None
    if "schedule" in record:
        if not (spans := spans_from(timetable_of(record), at)):
            return None
        at = max(at, spans[0].start)
    answers = []
    for kind in DeviceClass:
        try:
            answers += engine.look_up(summary.position, Device(kind), at).channels
        except (MissingDataError, OutsideJurisdictionError):
            continue
    offered = set(summary.channels) & {each.channel for each in answers if each.available}
    closed = sorted(set(summary.channels) - offered)
    return Proof(at, closed, sorted(offered)) if answers else None
