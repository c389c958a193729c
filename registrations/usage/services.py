"""Count devices' requests, and publish each day's totals to peers.

Requests are counted in memory and saved in batches, because a write would cost more than the
look-up that it counts.
"""

import logging
import threading
from collections import Counter
from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.db import Error, connection, transaction
from django.db.models import F
from django.utils import timezone

from registrations.filings.models import Registration
from registrations.journal import services as journal
from registrations.journal.selectors import entries_about
from registrations.organisations.models import ApiKey
from registrations.usage.models import Count, Tally
from registrations.usage.selectors import own_counts_by_day

logger = logging.getLogger(__name__)

# A day's tally is republished at most this often, to keep the journal small.
PUBLISH_EVERY = timedelta(minutes=15)
# Counts this old are still published, in case the server was stopped for a long time.
_LOOK_BACK = timedelta(days=60)
_DEVICES_PER_TRANSACTION = 500
_KEY_USE_INTERVAL = timedelta(minutes=1)

# Counts by day, organisation id and measure.
_Counts = Counter[tuple[date, int, str]]


class UsageBuffer:
    """The counts that this process has not saved yet.

    A timer saves them within ``TVWS_COUNT_SECONDS``, so a process that is killed loses at most that
    many seconds of counts. If the setting is 0, each count is saved at once.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: _Counts = Counter()
        self._heard_device_ids: set[str] = set()
        self._used_key_ids: set[int] = set()
        self._is_save_scheduled = False

    def mark_device_heard(self, registration_id: str) -> None:
        """Note that a fixed device asked for channels. This is saved with the next counts."""
        with self._lock:
            self._heard_device_ids.add(registration_id)

    def mark_key_used(self, key: ApiKey) -> None:
        """Note the use of an API key, unless a use in the last minute has been noted."""
        now = timezone.now()
        if key.last_used and now - key.last_used < _KEY_USE_INTERVAL:
            return
        key.last_used = now
        with self._lock:
            self._used_key_ids.add(key.pk)
        self.add_counts(None, {})

    def add_counts(self, organisation_id: int | None, measures: dict[str, int]) -> None:
        """Add to today's counts. The organisation is None for a request with no valid key."""
        day = timezone.now().date()
        delay_seconds = settings.TVWS_COUNT_SECONDS
        with self._lock:
            for measure, count in measures.items():
                self._counts[day, organisation_id or 0, measure] += count
            if delay_seconds and not self._is_save_scheduled:
                self._is_save_scheduled = True
                timer = threading.Timer(delay_seconds, self._save_from_timer)
                # A process that is stopping then waits for its last counts to be saved.
                timer.daemon = False
                timer.start()
        if not delay_seconds:
            self._save()

    def _save_from_timer(self) -> None:
        try:
            self._save()
        finally:
            connection.close()

    def _save(self) -> None:
        """Save and empty the buffer. If the database fails, keep its contents for the next save."""
        with self._lock:
            counts = self._counts
            device_ids = sorted(self._heard_device_ids)
            key_ids = self._used_key_ids
            self._used_key_ids = set()
            self._counts = Counter()
            self._heard_device_ids = set()
            self._is_save_scheduled = False
        try:
            _save_heard_dates(device_ids)
            _save_key_uses(key_ids)
            _save_counts(counts)
        except Error as error:
            logger.warning("Counts of requests wait for the next batch: %s", error)
            with self._lock:
                self._counts += counts
                self._used_key_ids.update(key_ids)
                self._heard_device_ids.update(device_ids)


def _save_heard_dates(device_ids: list[str]) -> None:
    today = timezone.now().date()
    for first in range(0, len(device_ids), _DEVICES_PER_TRANSACTION):
        batch = device_ids[first : first + _DEVICES_PER_TRANSACTION]
        with journal.locked():
            # Another process may have saved today's date already.
            Registration.objects.filter(id__in=batch).exclude(heard=today).update(heard=today)


def _save_key_uses(key_ids: set[int]) -> None:
    # Each key has a statement of its own, so that two processes cannot deadlock.
    for key_id in key_ids:
        ApiKey.objects.filter(pk=key_id).update(last_used=timezone.now())


@transaction.atomic
def _save_counts(counts: _Counts) -> None:
    # Every process locks the rows in the same order, so that two cannot deadlock.
    for (day, organisation, measure), count in sorted(counts.items()):
        key: dict[str, Any] = {"day": day, "organisation": organisation, "measure": measure}
        Count.objects.get_or_create(**key)
        Count.objects.filter(**key).update(count=F("count") + count)


_buffer = UsageBuffer()
add_counts = _buffer.add_counts
mark_device_heard = _buffer.mark_device_heard
mark_key_used = _buffer.mark_key_used


def publish_tallies() -> None:
    """Journal a `Tally` for each day whose counts have changed, unless its last one is recent."""
    code = settings.TVWS_CODE
    counts = own_counts_by_day(timezone.now().date() - _LOOK_BACK)
    published = Tally.objects.filter(administrator=code, day__in=list(counts))
    unchanged = {tally.day for tally in published if tally.record["counts"] == counts[tally.day]}
    for day in sorted(counts.keys() - unchanged):
        tally_id = f"{code}-{day}"
        with journal.change(by=None) as change:
            versions = entries_about(code, Tally.record_type, tally_id)
            if not versions.filter(at__gt=change.at - PUBLISH_EVERY).exists():
                tally = Tally()
                tally.set_record(
                    {"id": tally_id, "administrator": code, "day": str(day), "counts": counts[day]}
                )
                change.save("counted", tally)
