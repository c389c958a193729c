"""The Celery app, its queues and its timers. The tasks are in `portal.tasks`."""

import logging
import os
from datetime import UTC, datetime
from typing import Any

from celery import Celery, Task
from django.db import OperationalError

from registrations.core.db.locks import BUSY_MESSAGE, is_lock_timeout

logger = logging.getLogger(__name__)

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")

# Each queue has a worker of its own.
# This queue's worker has threads, because peers and the mail server may hang.
REPLICATION = "replication"
# This one is for short tasks that use only our own database and files.
GENERAL = "general"
# This one is for the FCC's files, which can take an hour.
IMPORTS = "imports"
QUEUES = (REPLICATION, GENERAL, IMPORTS)

# Each task's queue, and the seconds between its runs. A task finds what is due in the database, so
# it can run twice without harm, and a missed timer or a lost message only delays its work.
_TIMERS = {
    "outbox.journal_grew": (REPLICATION, 20),
    "peers.pull_all": (REPLICATION, 20),
    "outbox.mail": (REPLICATION, 30),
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
    "service.watch": (GENERAL, 600),
    "fcc.refresh": (IMPORTS, 60),
    "fcc.apply_accepted": (IMPORTS, 60),
    "outbox.imported": (IMPORTS, 60),
    "jobs.imports": (IMPORTS, 60),
    "jobs.checks": (REPLICATION, 60),
    "outbox.screening": (GENERAL, 60),
}
# Giving this as each timer's last run makes it fire at start-up, to catch up after downtime.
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
