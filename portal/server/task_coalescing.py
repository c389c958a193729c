"""Work that is asked for again while it runs is done once more afterwards, not beside itself."""

import threading
from collections.abc import Callable, Hashable

_lock = threading.Lock()
# For each that is running, whether it has been asked for again.
_running: dict[Hashable, bool] = {}


def run_coalesced(key: Hashable, work: Callable[[], None]) -> None:
    """So a peer that hangs holds one of a worker's threads, and the other peers have the rest."""
    with _lock:
        is_running = key in _running
        _running[key] = is_running
    if is_running:
        return
    again = True
    while again:
        try:
            work()
        except BaseException:
            with _lock:
                del _running[key]
            raise
        with _lock:
            if again := _running.pop(key):
                _running[key] = False
