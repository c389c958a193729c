"""Effects are queued in the transaction that causes them, and carried out at least once."""

import logging
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from registrations.notices.dispatch import spaced_waker
from registrations.notices.models import OutboxItem, Topic

logger = logging.getLogger(__name__)

# A worker that dies holding an item gives it up after this long.
_LEASE = timedelta(minutes=2)
_FIRST_RETRY, _SLOWEST_RETRY = timedelta(seconds=30), timedelta(hours=1)
_WAKERS = {topic: spaced_waker(f"outbox.{topic}") for topic in Topic}


def queue(topic: Topic, **payload: Any) -> None:
    OutboxItem.objects.create(topic=topic, payload=payload)
    transaction.on_commit(_WAKERS[topic])


def drain(topic: Topic, carry_out: Callable[..., None]) -> None:
    """One item at a time, its payload as the arguments. One that fails is tried again later."""
    for item in OutboxItem.objects.filter(topic=topic, due__lte=timezone.now()).order_by("pk"):
        row = OutboxItem.objects.filter(pk=item.pk)
        if not row.filter(attempts=item.attempts).update(
            due=timezone.now() + _LEASE, attempts=F("attempts") + 1
        ):
            continue
        try:
            carry_out(**item.payload)
        except Exception as error:
            delay = min(_FIRST_RETRY * 2 ** min(item.attempts, 10), _SLOWEST_RETRY)
            logger.warning("%s failed, and is tried again in %s: %s", item, delay, error)
            row.update(due=timezone.now() + delay, last_error=str(error))
        else:
            row.delete()


def drain_together(topic: Topic, carry_out: Callable[[], None]) -> None:
    """For a topic whose items all ask for the same thing."""
    waiting = OutboxItem.objects.filter(topic=topic)
    if newest := waiting.order_by("pk").last():
        carry_out()
        waiting.filter(pk__lte=newest.pk).delete()


def clear(topic: Topic) -> None:
    """For a topic whose items only wake work that the database remembers anyway."""
    OutboxItem.objects.filter(topic=topic).delete()
