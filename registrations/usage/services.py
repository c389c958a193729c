"""Counting in memory, and saving in batches: a write would cost more than the look-up itself."""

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
from registrations.usage.models import Count, Tally
from registrations.usage.selectors import our_days

logger = logging.getLogger(__name__)

# Often enough for a dashboard, and seldom enough that the journal stays small.
PUBLISH_EVERY = timedelta(minutes=15)
# So that counts from before a long stop are still published.
_LOOK_BACK = timedelta(days=60)


class Batch:
    """A process that is killed outright loses its last few seconds of counts, and no more."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: Counter[tuple[date, int, str]] = Counter()
        self._heard: set[str] = set()
        self._saving = False

    def hear(self, registration_id: str) -> None:
        """A fixed device has asked. It is saved with the count of its request."""
        with self._lock:
            self._heard.add(registration_id)

    def add(self, organisation_id: int | None, measures: dict[str, int]) -> None:
        day, seconds = timezone.now().date(), settings.TVWS_COUNT_SECONDS
        with self._lock:
            for measure, count in measures.items():
                self._counts[day, organisation_id or 0, measure] += count
            if seconds and not self._saving:
                self._saving = True
                timer = threading.Timer(seconds, self._save_from_timer)
                # So that a process which is stopping waits for it.
                timer.daemon = False
                timer.start()
        if not seconds:
            self._save()

    def _save_from_timer(self) -> None:
        try:
            self._save()
        finally:
            connection.close()

    def _save(self) -> None:
        with self._lock:
            counts, self._counts, self._saving = self._counts, Counter(), False
            heard, self._heard = sorted(self._heard), set()
        try:
            _note_heard(heard)
            with transaction.atomic():
                # In one order, so that two processes cannot deadlock.
                for (day, organisation, measure), count in sorted(counts.items()):
                    key: dict[str, Any] = {
                        "day": day,
                        "organisation": organisation,
                        "measure": measure,
                    }
                    Count.objects.get_or_create(**key)
                    Count.objects.filter(**key).update(count=F("count") + count)
        except Error as error:
            logger.warning("Counts of requests wait for the next batch: %s", error)
            with self._lock:
                self._counts += counts
                self._heard.update(heard)


def _note_heard(ids: list[str]) -> None:
    today = timezone.now().date()
    for first in range(0, len(ids), 500):
        with journal.locked():
            devices = Registration.objects.filter(id__in=ids[first : first + 500])
            # Another process may have heard it already.
            devices.exclude(heard=today).update(heard=today)


_batch = Batch()
add_counts, mark_device_heard = _batch.add, _batch.hear


def publish_tallies() -> None:
    code, today = settings.TVWS_CODE, timezone.now().date()
    days = our_days(today - _LOOK_BACK)
    published = Tally.objects.filter(administrator=code, day__in=list(days))
    unchanged = {each.day for each in published if each.record["counts"] == days[each.day]}
    for day in sorted(days.keys() - unchanged):
        tally_id = f"{code}-{day}"
        with journal.change(by=None) as change:
            versions = entries_about(code, Tally.record_type, tally_id)
            if not versions.filter(at__gt=change.at - PUBLISH_EVERY).exists():
                tally = Tally()
                fields = {"id": tally_id, "administrator": code, "day": str(day)}
                tally.set_record(fields | {"counts": days[day]})
                change.save("counted", tally)
