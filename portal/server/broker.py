"""A filesystem broker for Celery that is safe to kill.

Kombu's own writes a message in place, so a reader can take half of one, which stops the worker.
This keeps a folder for each queue, moves whole messages into it, and drops any that is broken.
Losing one is harmless: messages only wake work that the database remembers.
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
                # Of two workers that read it, only the one that deletes it takes it.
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
    driver_type = driver_name = "filesystem"

    def drain_events(self, connection: Any, timeout: float | None = None, **_: Any) -> None:
        """A worker sees SIGTERM only between waits, and Celery's are two seconds long."""
        super().drain_events(connection, timeout=timeout and min(timeout, _LONGEST_WAIT_SECONDS))
