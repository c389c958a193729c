"""The one way to write a record: take the journal's lock, save the row and append its entry.

A service opens ``with journal.change(by=user) as change`` and calls ``change.save()``. The row,
its entry and whatever the service queues in the outbox then commit together.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

from django.conf import settings
from django.utils import timezone

from registrations.core.db import bulk
from registrations.core.hashing import canonical, digest_with, hash_of
from registrations.core.timestamps import stamp
from registrations.journal.lock import begin_transaction, hold_lock, require_lock
from registrations.journal.models import Chain, Entry, Revision, State
from registrations.journal.published import Published
from registrations.journal.selectors import chain_of, entries_about
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.organisations.models import User

# The roles that an entry names when no account made the change.
SYSTEM = "system"
VISITOR = "visitor"


@contextmanager
def locked(
    *, administrator: str | None = None, timeout_seconds: float | None = None
) -> Iterator[State]:
    """Run a transaction that holds the journal's lock. Use `change` to write entries as well.

    It may be nested in itself, but not in a plain ``atomic()``: see `registrations.journal.lock`.
    Pass ``administrator`` only while a home is being set up, before the settings name one.
    ``timeout_seconds`` replaces the usual limit on waiting, on PostgreSQL.
    """
    code = administrator or settings.TVWS_CODE
    with begin_transaction(), hold_lock(code, timeout_seconds) as state:
        yield state


def next_revision(state: State) -> int:
    """Start a new revision and return its number, to be stored on the rows that change."""
    require_lock()
    state.revision += 1
    state.save(update_fields=["revision"])
    Revision.objects.create(number=state.revision)
    return state.revision


def mark_restored(state: State) -> None:
    """Record that the database was restored today, so that today's new ids skip ahead."""
    require_lock()
    state.restored = timezone.now().date()
    state.save(update_fields=["restored"])


def invalidate_indexes(state: State) -> None:
    """Make every process rebuild its in-memory indexes before it next answers."""
    require_lock()
    state.generation = uuid.uuid4()
    state.save(update_fields=["generation"])


@contextmanager
def invalidating_if_changed(read: Callable[[], object]) -> Iterator[None]:
    """Hold the journal's lock, and invalidate the indexes if the block changes what is read."""
    with locked() as state:
        before = read()
        yield
        if read() != before:
            invalidate_indexes(state)


@dataclass
class Change:
    """Who is changing records, when and why. It is usable only inside its `change` block."""

    state: State
    role: str
    # The e-mail address of the account or visitor. It is stored beside the entry, never published.
    actor: str
    reason: str
    at: datetime

    def because(self, reason: str) -> "Change":
        """Return the same change with another reason, for the entries of a side effect."""
        return replace(self, reason=reason)

    def save(self, action: str, item: Published) -> None:
        """Save the row, and append an entry that holds its whole record."""
        item.revision = next_revision(self.state)
        item.save()
        earlier = entries_about(settings.TVWS_CODE, item.record_type, item.id)
        previous_hashes = earlier.reverse().values_list("hash", flat=True)
        self._append_entries(action, [item], superseded=list(previous_hashes[:1]))

    def save_new(self, action: str, items: Sequence[Published]) -> None:
        """Save many new records of one type, with their entries, in a few statements."""
        revision = next_revision(self.state)
        for item in items:
            item.revision = revision
        bulk.insert(type(items[0]), [vars(item) for item in items])
        self._append_entries(action, items, superseded=[])

    def _append_entries(
        self, action: str, items: Sequence[Published], superseded: list[str]
    ) -> None:
        """Append an entry for each item. The ``superseded`` hashes leave the chain's digest."""
        chain = chain_of(settings.TVWS_CODE)
        entries = [
            self.next_entry(chain, action, (item.record_type, item.id), item.record)
            for item in items
        ]
        added = (entry.hash for entry in entries)
        chain.digest = digest_with(chain.digest, added=added, removed=superseded)
        chain.save()
        bulk.insert(Entry, [vars(entry) for entry in entries])
        outbox.queue(Topic.JOURNAL_GREW)

    def next_entry(
        self, chain: Chain, action: str, about: tuple[str, str], record: object
    ) -> Entry:
        """Build the chain's next entry, and advance ``chain`` in memory. Nothing is saved.

        ``about`` is the record's type and id.
        """
        require_lock()
        record_type, record_id = about
        text = canonical(
            {
                "administrator": chain.administrator,
                "serial": chain.serial + 1,
                "previous": chain.hash,
                "at": stamp(self.at),
                "by": self.role,
                "action": action,
                "reason": self.reason,
                "type": record_type,
                "id": record_id,
                "record": record,
            }
        )
        chain.serial += 1
        chain.hash = hash_of(text)
        return Entry(
            administrator=chain.administrator,
            serial=chain.serial,
            record_type=record_type,
            record_id=record_id,
            text=text,
            hash=chain.hash,
            at=self.at.replace(microsecond=0),
            role=self.role,
            actor=self.actor,
        )


@contextmanager
def change(*, by: User | str | None, reason: str = "") -> Iterator[Change]:
    """Run a transaction that holds the journal's lock, and yield the `Change` that saves records.

    ``by`` is an account, a visitor's confirmed e-mail address, or None for the system itself.
    """
    if isinstance(by, User):
        role, actor = by.role, by.email
    elif by:
        role, actor = VISITOR, by
    else:
        role, actor = SYSTEM, ""
    with locked() as state:
        yield Change(state, role, actor, reason, timezone.now())
