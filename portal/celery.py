"""The Celery app and its timers. Every task can run twice, or late, without harm."""

import logging
import os
from datetime import UTC, datetime
from typing import Any

from celery import Celery, Task
from django.db import OperationalError

from registrations.core.db.locks import BUSY_MESSAGE, is_lock_timeout

logger = logging.getLogger(__name__)

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

# Each has a worker of its own, so that an hour's download delays neither peers nor mail.
QUEUES = REPLICATION, GENERAL, IMPORTS = "replication", "general", "imports"

# Task: (queue, seconds between runs). Each finds in the database what is due, so a timer that was
# missed, or a message that was lost, delays the work and does not skip it.
_TIMERS = {
    "outbox.journal_grew": (REPLICATION, 20),
    "peers.pull_all": (REPLICATION, 20),
    "outbox.mail": (GENERAL, 30),
    "outbox.follow_up": (GENERAL, 60),
    "usage.publish": (GENERAL, 60),
    "peers.publish_snapshot": (GENERAL, 60),
    "wsdba.publish": (GENERAL, 60),
    "peers.watch": (GENERAL, 60),
    "registrations.lapse": (GENERAL, 60),
    "registrations.remind": (GENERAL, 600),
    "devices.silence": (GENERAL, 6 * 3600),
    "sheets.work": (GENERAL, 60),
    "fcc.watch": (GENERAL, 60),
    "fcc.refresh": (IMPORTS, 60),
    "fcc.apply_accepted": (IMPORTS, 60),
    "outbox.imported": (IMPORTS, 60),
}
# So that each runs at start-up, and catches up with what fell due while we were down.
_LONG_AGO = datetime(2000, 1, 1, tzinfo=UTC)


class BusyTolerantTask(Task):  # type: ignore[type-arg]
    """The base of every task. If a wait for a lock times out, the task's timer tries again."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.run(*args, **kwargs)
        except OperationalError as error:
            if not is_lock_timeout(error):
                raise
            logger.warning("%s The task %s will run again later.", BUSY_MESSAGE, self.name)
            return None


app = Celery("tvws", task_cls=BusyTolerantTask, include=["portal.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.update(
    {
        "task_default_queue": REPLICATION,
        "task_routes": {task: {"queue": queue} for task, (queue, _) in _TIMERS.items()},
        "task_ignore_result": True,
        "worker_enable_remote_control": False,
        "worker_hijack_root_logger": False,
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        "beat_schedule": {
            task: {
                "task": task,
                "schedule": seconds,
                "last_run_at": _LONG_AGO,
                "options": {"expires": 3 * seconds},
            }
            for task, (_, seconds) in _TIMERS.items()
        },
    }
)
app.set_default()
