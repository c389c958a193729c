"""Wake a Celery worker. The message names only the task, which finds its work in the database."""

import logging
import threading
import time
from collections.abc import Callable

from django.conf import settings
from django.utils.module_loading import import_string

logger = logging.getLogger(__name__)

_THROTTLE_SECONDS = 0.25


def dispatch_task(task: str, *arguments: str) -> None:
    """Ask a worker to run a task.

    A broker failure is only logged, because Celery beat runs the same work on a timer.
    """
    # Celery is slow to import, and most commands send no task.
    app = import_string(settings.TVWS_CELERY_APP)
    try:
        app.signature(task, args=arguments).apply_async(retry=False)
    except Exception as error:
        logger.warning("Could not wake %s, so it waits for its timer: %s", task, error)


class Throttle:
    """A callable that runs `action` at once, and then at most once after each `pause`.

    All the calls that arrive during a pause are answered by one run at its end.
    """

    def __init__(self, action: Callable[[], None], pause: Callable[[], object]) -> None:
        self._action = action
        self._pause = pause
        self._lock = threading.Lock()
        self._is_pausing = False
        self._has_pending_call = False

    def __call__(self) -> None:
        with self._lock:
            if self._is_pausing:
                self._has_pending_call = True
                return
            # The thread is not a daemon, so a process that is stopping still makes a pending run.
            threading.Thread(target=self._run_pending_calls, daemon=False).start()
            self._is_pausing = True
        self._action()

    def _run_pending_calls(self) -> None:
        while True:
            self._pause()
            with self._lock:
                if not self._has_pending_call:
                    self._is_pausing = False
                    return
                self._has_pending_call = False
            self._action()


def throttled_dispatcher(task: str) -> Throttle:
    """Return a callable that dispatches the task at most a few times a second.

    A message for each write of a burst would keep both this process and the worker busy.
    """
    return Throttle(lambda: dispatch_task(task), lambda: time.sleep(_THROTTLE_SECONDS))
