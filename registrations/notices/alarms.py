"""Alarms: conditions that need the operator's attention, such as a peer that has gone silent."""

import logging

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from registrations.notices.mail import notify
from registrations.notices.models import Alarm
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff

logger = logging.getLogger(__name__)


@transaction.atomic
def raise_alarm(key: str, message: str) -> None:
    """Open an alarm and mail the administrator's staff. If it is open, only update its message."""
    alarm, is_new = Alarm.objects.update_or_create(
        key=key, cleared=None, defaults={"message": message}
    )
    if is_new:
        logger.error("Alarm: %s", message)
        notify(staff(Role.ADMINISTRATOR), "alarm", alarm=alarm)


def clear_alarms(*keys: str) -> None:
    open_alarms().filter(key__in=keys).update(cleared=timezone.now())


def open_alarms() -> QuerySet[Alarm]:
    return Alarm.objects.filter(cleared=None)
