"""The rules of the journal's lock, and what happens when a wait for a lock times out."""

import threading
from contextlib import contextmanager
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection, connections, transaction
from django.test import Client

from portal import tasks
from portal.celery import app
from registrations.accounts.api_keys import issue_key
from registrations.core.db.locks import is_lock_timeout, named_lock
from registrations.filings.models import Registration
from registrations.filings.operations.amend import reload_unchanged
from registrations.filings.operations.removal import remove
from registrations.filings.services.owner import register
from registrations.journal import services as journal
from registrations.journal.lock import LockRuleError, hold_lock, is_lock_held
from registrations.journal.models import Entry
from registrations.journal.selectors import chain_of
from registrations.journal.versions import forget_credentials
from registrations.organisations.selectors import find_key
from registrations.runtime.engine import current_engine
from registrations.sheets import services as sheets
from registrations.sheets.models import Upload
from registrations.usage.models import Count
from registrations.usage.services import UsageBuffer
from tests.support import radio
from tests.support.fcc_files import load
from tests.support.sheets import sheet, upload
from tests.support.world import MAST, NOW, headend

BUSY = "The database is busy with other work."

# Each is given a change whose block has ended, and a registration.
NEED_THE_LOCK = {
    "saving a row": lambda change, row: row.save(),
    "saving a copy": lambda change, row: Registration.save_copies([{"id": row.id}], revision=1),
    "discarding copies": lambda change, row: Registration.discard(id=row.id),
    "issuing an id": lambda change, row: Registration.next_id(NOW),
    "saving a change": lambda change, row: change.save("amended", row),
    "saving new records": lambda change, row: change.save_new("registered", [row]),
    "building an entry": lambda change, row: change.next_entry(chain_of("ALFA"), "", ("", ""), {}),
    "starting a revision": lambda change, row: journal.next_revision(change.state),
    "invalidating indexes": lambda change, row: journal.invalidate_indexes(change.state),
    "marking a restore": lambda change, row: journal.mark_restored(change.state),
    "forgetting credentials": lambda change, row: forget_credentials(),
    "an operation that writes": remove,
    "an operation that reads": lambda change, row: reload_unchanged(row),
}


@pytest.mark.parametrize("name", NEED_THE_LOCK)
def test_code_that_needs_the_lock_fails_without_it(owner, name):
    registration = register(headend(), by=owner).registration
    with journal.change(by=owner) as ended:
        pass
    with pytest.raises(LockRuleError, match="needs the journal's lock"):
        NEED_THE_LOCK[name](ended, registration)
    assert Entry.objects.count() == 1
    assert Registration.objects.get().status == "active"


def test_the_lock_cannot_be_taken_inside_a_transaction_that_began_without_it(home):
    with pytest.raises(LockRuleError, match="before any row's"), transaction.atomic():  # noqa: SIM117
        with journal.locked():
            pass


def test_the_engine_is_not_brought_up_to_date_under_the_lock(home):
    with pytest.raises(LockRuleError, match="before taking"), journal.locked():
        current_engine()


def test_the_lock_can_be_nested_and_is_held_until_the_outer_block_ends(home):
    with journal.locked():
        with transaction.atomic(), journal.locked():
            assert is_lock_held()
        assert is_lock_held()
    assert not is_lock_held()


def test_the_lock_is_not_held_after_an_error(home):
    with pytest.raises(RuntimeError, match="of the caller"), journal.locked():
        raise RuntimeError("A fault of the caller")
    assert not is_lock_held()


@pytest.fixture
def alfa(federation, settings):
    """An administrator whose transactions really commit, and who waits 50 ms for a lock."""
    settings.TVWS_LOCK_TIMEOUT_SECONDS = 0.05
    with federation.alfa as administrator:
        if connection.vendor == "sqlite":
            connection.cursor().execute("PRAGMA busy_timeout = 50")
        yield administrator


@contextmanager
def held_elsewhere(lock):
    """Hold the lock on another connection. Setting the event that this yields releases it."""
    ours = connections["default"]
    taken = threading.Event()
    release = threading.Event()

    def hold():
        connections["default"] = ours.copy()
        try:
            with lock:
                taken.set()
                release.wait()
        finally:
            connection.close()

    thread = threading.Thread(target=hold)
    thread.start()
    try:
        assert taken.wait(20)
        yield release
    finally:
        release.set()
        thread.join()


def test_the_lock_cannot_be_taken_outside_a_transaction(alfa):
    with pytest.raises(LockRuleError, match="outside a transaction"), hold_lock("ALFA"):
        pass


def test_a_lock_that_another_thread_holds_does_not_count(alfa):
    with held_elsewhere(journal.locked()):
        assert not is_lock_held()


def test_a_write_that_times_out_is_told_that_the_database_is_busy(alfa, eas_file):
    load(eas_file)
    key = issue_key(alfa.owner, "tests")
    client = Client(headers={"Authorization": f"Bearer {key}"}, raise_request_exception=False)
    client.force_login(alfa.owner)
    site = register(headend(), by=alfa.owner).registration
    device = radio.registration(MAST)

    with held_elsewhere(journal.locked()):
        page = client.post(f"/registry/{site.id}/withdraw/", {"reason": "Closed"})
        api = client.post("/api/v1/registrations/", headend(), content_type="application/json")
        paws = client.post("/paws", device, content_type="application/json")
        with pytest.raises(CommandError, match=BUSY):
            call_command("load", eas_file)

    for response in (page, api):
        assert response.status_code == 503
        assert response["Retry-After"] == "10"
        assert BUSY in response.text
    assert BUSY in paws.json()["error"]["message"]
    assert Registration.objects.get().status == "active"
    assert "result" in client.post("/paws", device, content_type="application/json").json()


def test_a_task_that_times_out_does_its_work_on_the_next_run(alfa, clock, caplog):
    upload(sheet(), by=alfa.owner, saving=True, begin=False)
    task = app.tasks[sheets.WORK_TASK]

    clock.shift(timedelta(minutes=2))
    with held_elsewhere(journal.locked()):
        task()
    assert BUSY in caplog.text
    assert Upload.objects.get().stage == "saving"

    clock.shift(timedelta(minutes=2))
    task()
    assert Upload.objects.get().stage == "saved"
    assert Registration.objects.count() == 3


def test_a_task_does_not_hide_another_database_error(alfa, monkeypatch):
    def fail():
        raise OperationalError("The disk is full")

    monkeypatch.setattr(tasks.process_next_upload, "run", fail)
    with pytest.raises(OperationalError, match="disk is full"):
        app.tasks[sheets.WORK_TASK]()


def test_usage_counts_that_time_out_are_saved_with_the_next_batch(alfa):
    buffer = UsageBuffer()
    buffer.mark_device_heard("270111ALFA0000001")
    with held_elsewhere(journal.locked()):
        buffer.add_counts(None, {"requests": 1})
    assert not Count.objects.exists()
    buffer.add_counts(None, {"requests": 1})
    assert Count.objects.get().count == 2


def test_a_named_lock_times_out_and_can_be_taken_once_it_is_free(alfa):
    with held_elsewhere(named_lock("job")):
        with pytest.raises(OperationalError) as caught, named_lock("job"):
            pass
        with named_lock("another job"):
            pass
    assert is_lock_timeout(caught.value)
    with named_lock("job"):
        pass


def test_a_longer_time_out_outlasts_a_slow_holder(alfa):
    with held_elsewhere(named_lock("job")) as release:
        threading.Timer(0.2, release.set).start()
        with named_lock("job", timeout_seconds=20):
            assert release.is_set()


def test_postgresql_can_wait_longer_for_the_journals_lock_in_one_transaction(alfa):
    if connection.vendor != "postgresql":
        pytest.skip("SQLite has one time-out for the whole connection.")
    with held_elsewhere(journal.locked()) as release:
        threading.Timer(0.2, release.set).start()
        with journal.locked(timeout_seconds=20):
            assert release.is_set()
    with connection.cursor() as cursor:
        cursor.execute("SHOW lock_timeout")
        assert cursor.fetchone() == ("0",)


def test_a_holder_may_work_for_longer_than_the_time_out(alfa):
    with journal.locked(), named_lock("job"):
        threading.Event().wait(0.15)
        key = issue_key(alfa.owner, "late")
    assert find_key(key).user == alfa.owner
