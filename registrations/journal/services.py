"""The one way to write: take the lock, change the row, append the entry, queue the effects."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from registrations.core.db import bulk
from registrations.core.errors import RefusalError
from registrations.core.hashing import canonical, digest_with, hash_of
from registrations.core.timestamps import stamp
from registrations.journal.models import Chain, Entry, Revision, State
from registrations.journal.published import Published
from registrations.journal.selectors import chain_of, entries_about
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.organisations.models import User

# Who acted, where it was not an account.
SYSTEM, VISITOR = "system", "visitor"


@contextmanager
def locked() -> Iterator[State]:
    """A transaction that holds the journal's lock. Take it before any row's, or risk deadlock."""
    with transaction.atomic():
        yield lock_state(settings.TVWS_CODE)


def lock_state(administrator: str) -> State:
    """Locks the database for the one administrator that it belongs to."""
    state, _ = State.objects.select_for_update().get_or_create(
        pk=1, defaults={"administrator": administrator}
    )
    if state.administrator != administrator:
        raise RefusalError(
            f"This database belongs to {state.administrator}, not {administrator}. "
            "Give each administrator a DATABASE_URL of its own."
        )
    return state


def next_revision(state: State) -> int:
    state.revision += 1
    state.save(update_fields=["revision"])
    Revision.objects.create(number=state.revision)
    return state.revision


def mark_restored(state: State) -> None:
    state.restored = timezone.now().date()
    state.save(update_fields=["restored"])


def invalidate_indexes(state: State) -> None:
    state.generation = uuid.uuid4()
    state.save(update_fields=["generation"])


@dataclass
class Change:
    state: State
    role: str
    # An account's or a visitor's address. It is kept beside the entry, and never published.
    actor: str
    reason: str
    at: datetime

    def because(self, reason: str) -> "Change":
        return replace(self, reason=reason)

    def save(self, action: str, item: Published) -> None:
        item.revision = next_revision(self.state)
        item.save()
        earlier = entries_about(settings.TVWS_CODE, item.record_type, item.id)
        self._append(action, [item], list(earlier.reverse().values_list("hash", flat=True)[:1]))

    def save_new(self, action: str, items: Sequence[Published]) -> None:
        """Many records of one type that have no earlier version, in a few statements."""
        revision = next_revision(self.state)
        for item in items:
            item.revision = revision
            item._state.adding = False
        bulk.insert(type(items[0]), [vars(item) for item in items])
        self._append(action, items, [])

    def _append(self, action: str, items: Sequence[Published], superseded: list[str]) -> None:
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
        """``about`` is the record's type and id. Moves the chain on, and saves nothing."""
        text = canonical(
            {
                "administrator": chain.administrator,
                "serial": chain.serial + 1,
                "previous": chain.hash,
                "at": stamp(self.at),
                "by": self.role,
                "action": action,
                "reason": self.reason,
                "type": about[0],
                "id": about[1],
                "record": record,
            }
        )
        chain.serial += 1
        chain.hash = hash_of(text)
        return Entry(
            administrator=chain.administrator,
            serial=chain.serial,
            record_type=about[0],
            record_id=about[1],
            text=text,
            hash=chain.hash,
            at=self.at.replace(microsecond=0),
            role=self.role,
            actor=self.actor,
        )


@contextmanager
def change(*, by: User | str | None, reason: str = "") -> Iterator[Change]:
    """``by`` is an account, a visitor's confirmed address, or None for the system itself."""
    if isinstance(by, User):
        role, actor = by.role, by.email
    else:
        role, actor = (VISITOR, by) if by else (SYSTEM, "")
    with locked() as state:
        yield Change(state, role, actor, reason, timezone.now())
