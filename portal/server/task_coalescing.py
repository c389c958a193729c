"""Stop repeated requests for the same slow work from filling all of a worker's threads."""

import threading
from collections.abc import Callable, Hashable

_lock = threading.Lock()
_running: set[Hashable] = set()
_requested_again: set[Hashable] = set()


def run_coalesced(key: Hashable, work: Callable[[], None]) -> None:
    """Run `work` once at a time for each key, within this process.

    A call that finds its key running returns at once, and the running call then does the work one
    more time. A peer or a mail server that hangs therefore occupies only one thread.
    """
    with _lock:
        if key in _running:
            _requested_again.add(key)
            return
        _running.add(key)
    while True:
        try:
            work()
        except BaseException:
            with _lock:
                _running.remove(key)
                _requested_again.discard(key)
            raise
        with _lock:
            if key not in _requested_again:
                _running.remove(key)
                return
            _requested_again.remove(key)
