"""Recognise failures of the disk, the database and Redis, and describe them to the user.

An outage is answered with 503, because the same request will succeed once it is over. Any other
unexpected error is a fault, and is answered with 500.
"""

import errno
import sqlite3

from django.db import InterfaceError, OperationalError

from registrations.core.db.locks import BUSY_MESSAGE, is_lock_timeout

DISK_FULL = "The disk is full: it has no space left."

_POSTGRESQL_DISK_FULL = "53100"
# SQLite reports only ENOSPC as a full disk. A quota or a limit on a file's size gives these codes,
# as a failing disk does.
_SQLITE_WRITE_FAILURES = (sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)


def describe_outage(error: BaseException | None) -> str | None:
    """Return a message for the user if the error is an outage, or None if it is a fault."""
    # redis is slow to import, and every command imports this module.
    from redis import RedisError

    if error is None:
        return None
    if is_disk_full(error):
        cause = DISK_FULL
    elif is_lock_timeout(error):
        cause = BUSY_MESSAGE
    elif _sqlite_code(error) in _SQLITE_WRITE_FAILURES:
        cause = "The database cannot be written: its disk failed, or its quota has no space left."
    elif isinstance(error, OperationalError | InterfaceError):
        cause = "The database cannot be reached."
    elif isinstance(error, RedisError):
        cause = "Redis cannot be reached."
    elif isinstance(error, sqlite3.Error):
        # Django wraps the main database's errors, so this one is from `portal.server.cache`.
        cause = f"The file that counts requests, cache.sqlite3, cannot be used: {error}."
    else:
        return None
    return f"{cause} Send this again shortly."


def is_disk_full(error: BaseException) -> bool:
    """Return whether the error, or the one that it wraps, says that a disk or a quota is full."""
    for candidate in (error, error.__cause__):
        if isinstance(candidate, OSError) and candidate.errno in (errno.ENOSPC, errno.EDQUOT):
            return True
        if getattr(candidate, "sqlstate", None) == _POSTGRESQL_DISK_FULL:
            return True
    is_database_error = isinstance(error, OperationalError | sqlite3.Error)
    return is_database_error and str(error) == "database or disk is full"


def _sqlite_code(error: BaseException) -> int | None:
    return getattr(error.__cause__ or error, "sqlite_errorcode", None)
