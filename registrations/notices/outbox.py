"""A transactional outbox for effects such as sending e-mail and notifying peers.

An effect is queued in the transaction that causes it, so it commits or rolls back with its cause.
A Celery task for each topic then carries it out, at least once.
"""

import logging
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from registrations.notices.dispatch import throttled_dispatcher
from registrations.notices.models import OutboxItem, Topic

logger = logging.getLogger(__name__)

# If a worker dies while it carries out an item, the item is due again after this long.
_LEASE = timedelta(minutes=2)
_FIRST_RETRY_DELAY = timedelta(seconds=30)
_LONGEST_RETRY_DELAY = timedelta(hours=1)
_DISPATCHERS = {topic: throttled_dispatcher(f"outbox.{topic}") for topic in Topic}


class UnavailableError(Exception):
    """The service that carries out a topic's items has failed, so every item would fail alike."""


def queue(topic: Topic, **payload: Any) -> None:
    """Queue an effect, and wake its worker when the transaction commits."""
    OutboxItem.objects.create(topic=topic, payload=payload)
    transaction.on_commit(_DISPATCHERS[topic])


def drain(topic: Topic, carry_out: Callable[..., None]) -> None:
    """Call `carry_out` with the payload of each item that is due, oldest first.

    An item is deleted when the call returns, and is retried later if it raises.
    `UnavailableError` also ends the round, and leaves the remaining items for the next one.
    """
    due = OutboxItem.objects.filter(topic=topic, due__lte=timezone.now())
    for item in due.order_by("pk"):
        if not _take_lease(item):
            continue
        try:
            carry_out(**item.payload)
        except UnavailableError as error:
            _retry_later(item, error)
            # The operations page counts the items that have an error.
            due.filter(last_error="").update(last_error=str(error))
            return
        except Exception as error:
            _retry_later(item, error)
        else:
            item.delete()


def drain_together(topic: Topic, carry_out: Callable[[], None]) -> None:
    """Call `carry_out` once for all the items of a topic, when they all ask for the same work."""
    items = OutboxItem.objects.filter(topic=topic)
    if newest := items.order_by("pk").last():
        carry_out()
        items.filter(pk__lte=newest.pk).delete()


def drain_distinct(topic: Topic, carry_out: Callable[..., None]) -> None:
    """Call `carry_out` once for each different payload among a topic's items."""
    while first := OutboxItem.objects.filter(topic=topic).order_by("pk").first():
        alike = [
            item.pk
            for item in OutboxItem.objects.filter(topic=topic)
            if item.payload == first.payload
        ]
        carry_out(**first.payload)
        OutboxItem.objects.filter(pk__in=alike).delete()


def clear(topic: Topic) -> None:
    """Delete a topic's items, when they only wake a task that finds its work in other tables."""
    OutboxItem.objects.filter(topic=topic).delete()


def _take_lease(item: OutboxItem) -> bool:
    """Reserve the item for this worker. Return False if another worker has taken it."""
    untaken = OutboxItem.objects.filter(pk=item.pk, attempts=item.attempts)
    return bool(untaken.update(due=timezone.now() + _LEASE, attempts=F("attempts") + 1))


def _retry_later(item: OutboxItem, error: Exception) -> None:
    """Record the error, and wait twice as long as after the previous attempt."""
    doublings = min(item.attempts, 10)
    delay = min(_FIRST_RETRY_DELAY * 2**doublings, _LONGEST_RETRY_DELAY)
    logger.warning("%s failed, and is tried again in %s: %s", item, delay, error)
    OutboxItem.objects.filter(pk=item.pk).update(due=timezone.now() + delay, last_error=str(error))
