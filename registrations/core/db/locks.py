"""Taking turns at long work, across every process that shares the database."""

import fcntl
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import Error, connection


@contextmanager
def named_lock(name: str) -> Iterator[None]:
    """Waits for its turn. A process that dies lets go."""
    if connection.vendor != "postgresql":
        (folder := Path(settings.TVWS_HOME) / "locks").mkdir(exist_ok=True)
        with (folder / name).open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
        return
    _advise("lock", name)
    try:
        yield
    finally:
        # A connection that was lost has let go already.
        with suppress(Error):
            _advise("unlock", name)


def _advise(verb: str, name: str) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_advisory_{verb}(%s)", [zlib.crc32(name.encode())])
