"""The journal's hash chain, and the detection of rows or entries that were altered by hand."""

import hashlib
import json

import pytest

from federation.peers.verify import verify
from registrations.core.errors import RefusalError
from registrations.filings.models import Registration
from registrations.filings.services.owner import register, withdraw
from registrations.journal import services as journal
from registrations.journal.models import Entry
from registrations.notices.models import OutboxItem
from tests.support.world import headend, microphones


@pytest.fixture
def three_entries(owner):
    site = register(headend(), by=owner).registration
    register(microphones(), by=owner)
    withdraw(site.id, by=owner)


def test_entries_are_numbered_and_chained_and_name_no_account(three_entries, owner):
    previous = "0" * 64
    for serial, entry in enumerate(Entry.objects.order_by("serial"), 1):
        content = json.loads(entry.text)
        assert content["serial"] == serial
        assert content["previous"] == previous
        assert owner.email not in entry.text
        previous = hashlib.sha256(entry.text.encode()).hexdigest()
    assert verify() == [("ALFA", 3, 2, [])]


def test_a_change_that_fails_leaves_no_row_entry_or_effect(owner, monkeypatch):
    monkeypatch.setattr(journal.outbox, "queue", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        register(headend(), by=owner)
    for model in (Registration, Entry, OutboxItem):
        assert not model.objects.exists()


def test_a_row_that_was_saved_as_new_is_updated_by_its_next_save(owner):
    site = register(headend(), by=owner).registration
    with journal.change(by=owner) as change:
        change.save("amended", site)
    assert Registration.objects.get().revision == site.revision
    assert Entry.objects.count() == 2


def alter_entry(serial, *, rehash):
    entry = Entry.objects.get(serial=serial)
    entry.text = entry.text.replace("Prairie", "Pirate")
    if rehash:
        entry.hash = hashlib.sha256(entry.text.encode()).hexdigest()
    entry.save()


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (lambda: Registration.objects.update(status="active"), "differs"),
        (lambda: Registration.objects.update(record={}), "differs"),
        (lambda: Registration.objects.all().delete(), "row is missing"),
        (lambda: alter_entry(1, rehash=False), "Entry 1 has been altered"),
        (lambda: alter_entry(1, rehash=True), "Entry 2 does not follow"),
        (lambda: Entry.objects.filter(serial=2).delete(), "missing"),
        (lambda: Entry.objects.filter(serial=3).delete(), "ends at entry 2"),
    ],
)
def test_verify_finds_what_was_altered_by_hand(three_entries, tamper, fault):
    tamper()
    assert fault in verify()[0].faults[0]


def test_two_administrators_cannot_share_a_database(three_entries, become):
    become("BRAV")
    with pytest.raises(RefusalError, match="belongs to ALFA"), journal.locked():
        pass
