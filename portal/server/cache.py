"""A Django cache backend in a SQLite file, for homes that have no Redis.

The cache holds the rate limits' counters, the password lock-out and the used two-factor codes.
All web processes must share these, and none may be dropped before it expires. Django's own
backends will not do: `LocMemCache` is per process, and it, the file cache and the database cache
all evict live entries once they hold `MAX_ENTRIES`.

The file is separate from the main database, so a request never waits here for a long import.
"""

import math
import pickle
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.cache.backends.base import DEFAULT_TIMEOUT, BaseCache

_BUSY_TIMEOUT_SECONDS = 5
_PURGE_INTERVAL_SECONDS = 60

_SET_UP = """
    PRAGMA journal_mode=WAL;
    PRAGMA synchronous=NORMAL;
    CREATE TABLE IF NOT EXISTS entry (key TEXT PRIMARY KEY, value BLOB, expires REAL) WITHOUT ROWID;
    CREATE INDEX IF NOT EXISTS entry_expires ON entry (expires);
"""
_UPSERT = """
    INSERT INTO entry VALUES (?, ?, ?)
    ON CONFLICT (key) DO UPDATE SET value = excluded.value, expires = excluded.expires
"""


class SQLiteCache(BaseCache):
    """`LOCATION` is the file's path. Django gives each thread an instance of its own."""

    def __init__(self, location: str, params: dict[str, Any]) -> None:
        super().__init__(params)
        self._path = location
        self._connection: sqlite3.Connection | None = None
        self._purged_at = 0.0

    def get(self, key: Any, default: Any = None, version: int | None = None) -> Any:
        row = self._execute(
            "SELECT value FROM entry WHERE key = ? AND expires > ?",
            self.make_key(key, version),
            time.time(),
        ).fetchone()
        return pickle.loads(row[0]) if row else default

    def set(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> None:
        self._purge_if_due()
        row = (self.make_key(key, version), pickle.dumps(value), self._expiry(timeout))
        self._execute(_UPSERT, *row)

    def add(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        self._purge_if_due()
        row = (self.make_key(key, version), pickle.dumps(value), self._expiry(timeout))
        return self._execute(f"{_UPSERT} WHERE entry.expires <= ?", *row, time.time()).rowcount > 0

    def incr(self, key: Any, delta: int = 1, version: int | None = None) -> int:
        """Add to a counter atomically, and leave its expiry as it is."""
        with self._write_transaction():
            count: int | None = self.get(key, version=version)
            if count is None:
                raise ValueError(f"Key '{key}' not found.")
            count += delta
            self._execute(
                "UPDATE entry SET value = ? WHERE key = ?",
                pickle.dumps(count),
                self.make_key(key, version),
            )
        return count

    def touch(self, key: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None) -> bool:
        cursor = self._execute(
            "UPDATE entry SET expires = ? WHERE key = ? AND expires > ?",
            self._expiry(timeout),
            self.make_key(key, version),
            time.time(),
        )
        return cursor.rowcount > 0

    def delete(self, key: Any, version: int | None = None) -> bool:
        cursor = self._execute("DELETE FROM entry WHERE key = ?", self.make_key(key, version))
        return cursor.rowcount > 0

    def clear(self) -> None:
        self._execute("DELETE FROM entry")

    def _expiry(self, timeout: Any) -> float:
        expiry = self.get_backend_timeout(timeout)
        return math.inf if expiry is None else expiry

    def _purge_if_due(self) -> None:
        now = time.time()
        if abs(now - self._purged_at) >= _PURGE_INTERVAL_SECONDS:
            self._purged_at = now
            self._execute("DELETE FROM entry WHERE expires <= ?", now)

    @contextmanager
    def _write_transaction(self) -> Iterator[None]:
        # The connection's context manager commits, or rolls back on an error.
        with self._execute("BEGIN IMMEDIATE").connection:
            yield

    def _execute(self, statement: str, *parameters: object) -> sqlite3.Cursor:
        if self._connection is None:
            self._connection = _open(self._path)
        return self._connection.execute(statement, parameters)


def _open(path: str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_SECONDS, isolation_level=None)
    # When several processes switch a new file to WAL at once, SQLite refuses some without waiting.
    deadline = time.monotonic() + _BUSY_TIMEOUT_SECONDS
    while True:
        try:
            connection.executescript(_SET_UP)
            return connection
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                connection.close()
                raise
            time.sleep(0.01)
