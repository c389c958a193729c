"""Read the one row that tells a process whether what it keeps in memory is still current."""

import math
import time
import uuid
from typing import NamedTuple

from registrations.journal.lock import require_lock
from registrations.journal.models import State


class StateVersion(NamedTuple):
    """Three columns of `State`. "Answering" in docs/architecture.md says what each one means."""

    generation: object = None
    revision: int = 0
    credentials: object = None


def current_version() -> StateVersion:
    rows = State.objects.values_list(*StateVersion._fields)
    return StateVersion(*rows[0]) if rows else StateVersion()


class SharedReads:
    """Lets one read of the version serve every request that was waiting when the read began.

    This answers about 20% more PAWS requests a second (docs/benchmarks.md).
    """

    def __init__(self) -> None:
        # The last read's start and result. The tuple is replaced whole, so it needs no lock.
        self._last_read = (-math.inf, StateVersion())

    def since(self, arrived: float) -> StateVersion:
        """Return a version that reflects every commit before `arrived`, a `time.monotonic()`."""
        began, version = self._last_read
        if began > arrived:
            return version
        began = time.monotonic()
        version = current_version()
        self._last_read = (began, version)
        return version


version_since = SharedReads().since


def forget_credentials() -> None:
    """Make every process check API keys and FCC IDs afresh. It needs the journal's lock."""
    require_lock()
    State.objects.update(credentials=uuid.uuid4())
