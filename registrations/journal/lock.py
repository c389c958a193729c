"""The journal's lock, which makes writers take turns so that entries commit in serial order.

On PostgreSQL it is a row lock on the one `State` row. On SQLite it is the database's write lock,
which every transaction takes as it begins. Services take it with ``journal.locked()`` or
``journal.change()``. Three rules are checked on both stores, and a breach raises `LockRuleError`:

1. The lock is taken inside a transaction (`hold_lock`).
2. It is the first thing that its transaction does (`begin_transaction`). A transaction that
   changed a row first could deadlock with one that holds the journal's lock and wants that row.
3. A journalled record is saved or discarded, and an entry or a revision is made, only while it is
   held (`require_lock`). `QuerySet.update()` bypasses this check.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from django.db import transaction
from django.db.backends.base.base import BaseDatabaseWrapper

from registrations.core.db.locks import set_lock_timeout
from registrations.core.errors import RefusalError
from registrations.journal.models import State

# The connections that hold the lock. Each thread has a connection of its own.
_holders: set[BaseDatabaseWrapper] = set()


class LockRuleError(RuntimeError):
    """A programming error: the code broke one of the rules of the journal's lock."""


def is_lock_held() -> bool:
    return transaction.get_connection() in _holders


def require_lock() -> None:
    """Raise `LockRuleError` unless this thread holds the journal's lock."""
    if not is_lock_held():
        raise LockRuleError(
            "This needs the journal's lock. Call it inside journal.change() or journal.locked()."
        )


@contextmanager
def begin_transaction() -> Iterator[None]:
    """Begin a transaction in which to take the lock, or a savepoint if the lock is held already."""
    with ExitStack() as stack:
        try:
            # Django refuses to nest a durable block inside any other, except a test case's.
            stack.enter_context(transaction.atomic(durable=not is_lock_held()))
        except RuntimeError as error:
            raise LockRuleError(
                "The journal's lock must be taken before any row's, so it cannot be taken inside "
                "transaction.atomic(). Use journal.locked() for the outer block too."
            ) from error
        yield


@contextmanager
def hold_lock(administrator: str, timeout_seconds: float | None = None) -> Iterator[State]:
    """Wait for the lock, and yield the current `State` row. Calls may be nested.

    The store releases the lock when the transaction ends. Raise `RefusalError` if the database
    belongs to another administrator, and ``OperationalError`` if the wait times out.
    """
    connection = transaction.get_connection()
    if not connection.in_atomic_block:
        raise LockRuleError(
            "The journal's lock cannot be taken outside a transaction, because it would be "
            "released at once. Use journal.change() or journal.locked()."
        )
    if is_lock_held():
        yield _lock_state_row(administrator)
        return
    set_lock_timeout(timeout_seconds)
    state = _lock_state_row(administrator)
    _holders.add(connection)
    try:
        yield state
    finally:
        _holders.remove(connection)


def _lock_state_row(administrator: str) -> State:
    state, _ = State.objects.select_for_update().get_or_create(
        pk=1, defaults={"administrator": administrator}
    )
    if state.administrator != administrator:
        raise RefusalError(
            f"This database belongs to {state.administrator}, not {administrator}. "
            "Give each administrator a DATABASE_URL of its own."
        )
    return state
