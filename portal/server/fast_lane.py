"""Answer channel look-ups on one thread, one after another.

numpy releases the global interpreter lock at each step. Several threads then spend their time
passing it back and forth, and answer fewer devices than one thread does. This answers 31 to 51%
more requests a second (docs/benchmarks.md).
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")

# The key in a request's WSGI environ for the time at which its whole body had arrived.
ARRIVED = "tvws.arrived"
# A look-up that takes longer than this is blocked, so later ones run on their own threads.
_PATIENCE_SECONDS = 0.1


class FastLane:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._busy_since: float | None = None

    def run(self, work: Callable[[], Result]) -> Result:
        """Run `work` in the lane, or on the calling thread if it would wait there too long."""
        if self._is_stuck():
            return work()
        queued = self._thread.submit(self._timed, work)
        try:
            return queued.result(_PATIENCE_SECONDS)
        except TimeoutError:
            has_started = not queued.cancel()
            return queued.result() if has_started else work()

    def _is_stuck(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > _PATIENCE_SECONDS

    def _timed(self, work: Callable[[], Result]) -> Result:
        self._busy_since = time.monotonic()
        try:
            return work()
        finally:
            self._busy_since = None
