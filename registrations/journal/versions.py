"""The one row that a process reads to learn whether what it holds in memory is still true."""

import math
import time
import uuid
from itertools import starmap
from typing import NamedTuple

from registrations.core.db import hot_queries
from registrations.journal.lock import require_lock
from registrations.journal.models import State


class StateVersion(NamedTuple):
    generation: object = None
    revision: int = 0
    credentials: object = None


_QUERY = f"SELECT {', '.join(StateVersion._fields)} FROM {State._meta.db_table}"


def current_version() -> StateVersion:
    return next(starmap(StateVersion, hot_queries.rows(_QUERY)), StateVersion())


class SharedReads:
    """One read serves every request that was already waiting when it began."""

    def __init__(self) -> None:
        self._latest = -math.inf, StateVersion()

    def since(self, arrived: float) -> StateVersion:
        """It has every commit made before that moment of `time.monotonic`."""
        began, version = self._latest
        if began <= arrived:
            self._latest = _, version = time.monotonic(), current_version()
        return version


version_since = SharedReads().since


def forget_credentials() -> None:
    """Make every process check API keys and FCC IDs afresh. It needs the journal's lock."""
    require_lock()
    State.objects.update(credentials=uuid.uuid4())
