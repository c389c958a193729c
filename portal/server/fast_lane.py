"""One thread that answers look-ups, one after another.

numpy lets go of the interpreter at every step, and threads that then swap it back and forth
answer far fewer devices than one does alone.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")

# In a request's environ: when the whole of it was here.
ARRIVED = "tvws.arrived"
# One that takes longer is waiting for something, and those that come meanwhile go round it.
_PATIENCE_SECONDS = 0.1


class FastLane:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._busy_since: float | None = None

    def run(self, work: Callable[[], Result]) -> Result:
        if self._is_stuck():
            return work()
        queued = self._thread.submit(self._timed, work)
        try:
            return queued.result(_PATIENCE_SECONDS)
        except TimeoutError:
            return work() if queued.cancel() else queued.result()

    def _is_stuck(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > _PATIENCE_SECONDS

    def _timed(self, work: Callable[[], Result]) -> Result:
        self._busy_since = time.monotonic()
        try:
            return work()
        finally:
            self._busy_since = None
