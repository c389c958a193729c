"""Positions in our journal, which WSDBA peers receive as transaction ids."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from registrations.core.errors import ConflictError, InvalidError
from registrations.journal.selectors import chain_of, entries_of

CURSOR_LIFETIME = timedelta(hours=72)
_CLOCK_TOLERANCE = timedelta(minutes=5)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TRANSACTION_ID = re.compile(
    r"(?P<milliseconds>\d{1,14})(?:-(?P<serial>\d{1,15})-(?P<hash_prefix>[0-9a-f]{8}))?", re.ASCII
)


class Cursor(NamedTuple):
    """A serial of our journal, and when we gave it out. `str(cursor)` is its transaction id."""

    at: datetime
    serial: int

    @classmethod
    def now(cls) -> "Cursor":
        return cls(timezone.now(), chain_of(settings.TVWS_CODE).serial)

    @classmethod
    def parse(cls, transaction_id: str) -> "Cursor":
        """Parse one of our ids, or the milliseconds since 1970 that other databases use.

        Raise `InvalidError` if the id is malformed, and `ConflictError` if it is stale.
        """
        match = _TRANSACTION_ID.fullmatch(transaction_id)
        if not match:
            raise InvalidError("This is not a transaction id.")
        at = _EPOCH + timedelta(milliseconds=int(match["milliseconds"]))
        if at > timezone.now() + _CLOCK_TOLERANCE:
            raise InvalidError("This transaction id is in the future.")
        if match["serial"]:
            cursor = cls(at, int(match["serial"]))
            # After a restore from a backup, the same serial may belong to another entry.
            is_in_journal = match["hash_prefix"] == cursor._hash_prefix()
        else:
            before = entries_of(settings.TVWS_CODE).filter(at__lt=at.replace(microsecond=0))
            cursor = cls(at, before.values_list("serial", flat=True).last() or 0)
            is_in_journal = True
        if timezone.now() - at > CURSOR_LIFETIME or not is_in_journal:
            raise ConflictError("This transaction id is stale. Start again from a whole file.")
        return cursor

    def __str__(self) -> str:
        milliseconds = (self.at - _EPOCH) // timedelta(milliseconds=1)
        return f"{milliseconds}-{self.serial}-{self._hash_prefix()}"

    def _hash_prefix(self) -> str:
        entry = entries_of(settings.TVWS_CODE).filter(serial=self.serial)
        return (entry.values_list("hash", flat=True).first() or "0" * 8)[:8]
