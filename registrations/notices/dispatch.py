"""Telling a worker that there is work. What the work is, it reads from the database."""

import logging
import threading
import time
from collections.abc import Callable

from django.conf import settings
from django.utils.module_loading import import_string

logger = logging.getLogger(__name__)


def dispatch_task(task: str, *arguments: str) -> None:
    """A broker that is down costs time only: beat runs the same work on a timer."""
    # Celery is slow to import, and most commands send no task.
    app = import_string(settings.TVWS_CELERY_APP)
    try:
        app.signature(task, args=arguments).apply_async(retry=False)
    except Exception as error:
        logger.warning("Could not wake %s, so it waits for its timer: %s", task, error)


class Spaced:
    """Acts on a first call at once, and on all that come during a pause once, at its end."""

    def __init__(self, act: Callable[[], None], pause: Callable[[], object]) -> None:
        self._act, self._pause = act, pause
        self._lock = threading.Lock()
        self._pausing = self._owed = False

    def __call__(self) -> None:
        with self._lock:
            if self._pausing:
                self._owed = True
                return
            # Not a daemon, so that a process which is stopping first sends what it owes.
            threading.Thread(target=self._follow_up, daemon=False).start()
            self._pausing = True
        self._act()

    def _follow_up(self) -> None:
        while True:
            self._pause()
            with self._lock:
                self._pausing, self._owed = self._owed, False
                if not self._pausing:
                    return
            self._act()


def spaced_waker(task: str) -> Spaced:
    """A message for each write of a burst would keep this process and the worker busy."""
    return Spaced(lambda: dispatch_task(task), lambda: time.sleep(0.25))
