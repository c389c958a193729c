"""Time-outs for database locks, and named locks that every process of an administrator shares.

A wait that times out raises ``OperationalError`` on either store, and `is_lock_timeout` recognises
it. It is not a `RefusalError`, because the same request can succeed a moment later: no job may
record it as a failure. Only waiting is limited. A process may hold a lock for as long as it needs.

The journal's lock is in `registrations.journal.lock`.
"""

import fcntl
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import Error, OperationalError, connection, transaction

# The time-out for work that would be costly to start again, such as a load or an upgrade.
LONG_TIMEOUT_SECONDS = 3600
BUSY_MESSAGE = "The database is busy with other work."

_POSTGRESQL_LOCK_NOT_AVAILABLE = "55P03"
_FILE_POLL_SECONDS = 0.05


class FileLockTimeoutError(OperationalError):
    """Another process held a named lock's file for longer than we could wait."""


def is_lock_timeout(error: BaseException | None) -> bool:
    """Return whether the error means that a wait for a lock timed out, on either store."""
    if isinstance(error, FileLockTimeoutError):
        return True
    if not isinstance(error, OperationalError):
        return False
    driver_error = error.__cause__
    if isinstance(driver_error, sqlite3.Error):
        # The low byte of an extended result code is the primary code.
        return getattr(driver_error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
    return getattr(driver_error, "sqlstate", None) == _POSTGRESQL_LOCK_NOT_AVAILABLE


def set_lock_timeout(seconds: float | None = None) -> None:
    """Limit each wait for a lock until the current transaction ends. The default is the setting.

    This does nothing on SQLite. There a transaction waits only as it begins, and the connection's
    own time-out limits that wait.
    """
    if connection.vendor != "postgresql":
        return
    milliseconds = round(1000 * (seconds or settings.TVWS_LOCK_TIMEOUT_SECONDS))
    with connection.cursor() as cursor:
        cursor.execute(f"SET LOCAL lock_timeout = {milliseconds}")


@contextmanager
def named_lock(name: str, *, timeout_seconds: float | None = None) -> Iterator[None]:
    """Hold the lock of this name, so that one process at a time runs a long job.

    The lock is not tied to a transaction, and is released if its process dies.
    """
    lock = _advisory_lock if connection.vendor == "postgresql" else _file_lock
    with lock(name, timeout_seconds or settings.TVWS_LOCK_TIMEOUT_SECONDS):
        yield


@contextmanager
def _advisory_lock(name: str, timeout_seconds: float) -> Iterator[None]:
    key = zlib.crc32(name.encode())
    # The transaction only confines the time-out. The lock belongs to the session, and outlives it.
    with transaction.atomic(), connection.cursor() as cursor:
        set_lock_timeout(timeout_seconds)
        cursor.execute("SELECT pg_advisory_lock(%s)", [key])
    try:
        yield
    finally:
        # If the connection was lost, the server has released the lock already.
        with suppress(Error), connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def _file_lock(name: str, timeout_seconds: float) -> Iterator[None]:
    folder = Path(settings.TVWS_HOME) / "locks"
    folder.mkdir(exist_ok=True)
    deadline = time.monotonic() + timeout_seconds
    with (folder / name).open("w") as file:
        # flock() has no time-out of its own, so we poll.
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            if time.monotonic() >= deadline:
                raise FileLockTimeoutError(f"Another process holds the lock “{name}”.")
            time.sleep(_FILE_POLL_SECONDS)
        yield
