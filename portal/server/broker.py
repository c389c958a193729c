"""A Celery broker in the home's `broker/` folder, for homes that have no Redis.

Kombu's own filesystem transport writes a message in place, so a worker can read half of one and
crash. This transport has a folder for each queue, renames only complete messages into it, and
drops any that it cannot parse. Losing a message is harmless, because a message only wakes a task
whose work is recorded in the database.
"""

import logging
import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from django.conf import settings
from kombu.transport import virtual
from kombu.utils.json import dumps, loads

from portal.home import Home

logger = logging.getLogger(__name__)

_LONGEST_WAIT_SECONDS = 0.3


class Channel(virtual.Channel):
    """`_put`, `_get`, `_size` and `_purge` are the hooks that Kombu asks a transport for."""

    def _folder(self, name: str) -> Path:
        folder = Home(settings.TVWS_HOME).broker / name
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _messages(self, queue: str) -> list[Path]:
        return sorted(self._folder(queue).glob("*.json"))

    def _put(self, queue: str, message: Any, **options: Any) -> None:
        draft = self._folder(queue) / f"{time.time_ns()}-{uuid.uuid4()}.draft"
        draft.write_text(dumps(message))
        draft.rename(draft.with_suffix(".json"))

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        for path in self._messages(queue):
            try:
                content = path.read_bytes()
                # If two workers read the same message, only the one that deletes it gets it.
                path.unlink()
                return loads(content)
            except FileNotFoundError:
                continue
            except ValueError:
                logger.warning("Dropped the broken message %s.", path.name)
        raise Empty

    def _size(self, queue: str) -> int:
        return len(self._messages(queue))

    def _purge(self, queue: str) -> int:
        messages = self._messages(queue)
        for path in messages:
            path.unlink(missing_ok=True)
        return len(messages)


class Transport(virtual.Transport):
    Channel = Channel
    driver_type = "filesystem"
    driver_name = "filesystem"

    def drain_events(self, connection: Any, timeout: float | None = None, **_: Any) -> None:
        """Wait for less than Celery's two seconds: a worker notices SIGTERM only between waits."""
        super().drain_events(connection, timeout=timeout and min(timeout, _LONGEST_WAIT_SECONDS))
