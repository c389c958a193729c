"""BRAV pulls recordings of ALFA's log: sound ones, damaged ones and dishonest ones."""

import gzip
import tracemalloc
from datetime import timedelta
from typing import NamedTuple
from unittest import mock

import pytest

from federation.errors import UnreachableError, UntrustworthyError
from federation.peers.alarms import watch_for_silence
from federation.peers.client import MAX_HEAD_BYTES
from federation.peers.messages import MAX_PEERS
from federation.peers.models import Disowned, Peer
from federation.peers.publish import publish_snapshot_if_due, signed_head
from federation.peers.services import remove_peer
from federation.peers.verify import verify
from registrations.core.errors import ForbiddenError
from registrations.filings import visibility
from registrations.filings.models import Registration
from registrations.filings.screening.screen import Screening
from registrations.filings.services.owner import amend, register, withdraw
from registrations.filings.validation.drafts import make_draft
from registrations.journal import services as journal
from registrations.journal.models import Chain, Entry
from registrations.notices.alarms import open_alarms
from tests.support import radio
from tests.support.answers import channel_at, flags, is_free
from tests.support.recording import delete_replicated_data, payload_of, sign_log_again, with_file
from tests.support.world import (
    HEADEND,
    NOW,
    THEATRE,
    away,
    fixed_device,
    headend,
    microphones,
    temporary_link,
)

DAY = timedelta(days=1)
# docs/protocol.md gives this limit.
MAX_DELTAS = 48
MOVED = away(113, 270)


class Logs(NamedTuple):
    """Recordings of ALFA's log, one after another."""

    empty: dict
    # A headend and microphones are registered.
    added: dict
    # The headend is moved.
    moved: dict
    # The headend is withdrawn.
    withdrawn: dict


@pytest.fixture
def logs(owner, publish):
    empty = publish()
    site = register(headend(), by=owner).registration
    register(microphones(), by=owner)
    added = publish()
    amend(site.id, {"location": MOVED._asdict()}, by=owner)
    moved = publish()
    withdraw(site.id, by=owner)
    return Logs(empty, added, moved, withdrawn=publish())


def alarm_keys():
    return [alarm.key for alarm in open_alarms()]


def is_sound():
    return not any(finding.faults for finding in verify())


def test_additions_changes_and_withdrawals_arrive_and_protect(logs, receive):
    assert receive(logs.empty) == 0
    assert receive(logs.added) == 2
    assert channel_at(HEADEND, 26).reasons[0].source.name == "270111ALFA4320000"
    assert not is_free(THEATRE, 30, NOW + timedelta(hours=14))
    receive(logs.moved)
    assert is_free(HEADEND, 26)
    assert not is_free(MOVED, 26)
    receive(logs.withdrawn)
    assert is_free(MOVED, 26)
    copy = Registration.get("270111ALFA4320000")
    assert [each.action for each in visibility.history(copy, None)] == [
        "registered",
        "amended",
        "withdrawn",
    ]
    assert verify() == [("BRAV", 0, 0, []), ("ALFA", 4, 2, [])]


def test_a_pull_fetches_only_what_is_new(logs, receive, playback):
    receive(logs.added)
    playback.requested.clear()
    assert receive(logs.moved) == 1
    assert receive(logs.moved) == 0
    assert playback.requested == ["head", "deltas/3-3", "head"]


def test_a_copy_is_read_only_and_is_not_published_again(logs, receive, owner):
    receive(logs.added)
    with pytest.raises(ForbiddenError, match="read-only copy"):
        withdraw("270111ALFA4320000", by=owner)
    assert payload_of(signed_head().encode())["serial"] == 0


def test_a_peer_away_for_weeks_recovers_from_the_snapshot(logs, owner, publish, receive, clock):
    clock.shift(8 * DAY)
    assert publish_snapshot_if_due()
    register(headend(), by=owner)
    late = publish()
    assert [each["first"] for each in payload_of(late["head"])["deltas"]] == [5]
    clock.move_to(NOW)
    receive(logs.added)
    clock.shift(8 * DAY)
    receive(late)
    assert [each.status for each in Registration.objects.order_by("id")] == [
        "withdrawn",
        "active",
        "active",
    ]
    assert is_sound()


def test_a_snapshot_is_published_once_a_day(publish, clock):
    publish()
    clock.shift(DAY - timedelta(seconds=1))
    assert not publish_snapshot_if_due()
    clock.shift(timedelta(seconds=1))
    assert publish_snapshot_if_due()
    assert not publish_snapshot_if_due()


def test_a_busy_day_keeps_the_head_small_and_every_change(owner, publish, receive):
    publish()
    site = register(headend(), by=owner).registration
    early = publish()
    for number in range(70):
        amend(site.id, {"owner": f"Owner {number}"}, by=owner)
        signed_head()
    late = publish()
    assert len(payload_of(late["head"])["deltas"]) == MAX_DELTAS
    assert receive(early) == 1
    assert receive(late) == 70
    assert is_sound()


def altered(content):
    return content.replace(b"Prairie", b"Pirates")


# Each function takes a sound log, the home of its signer and another home, and spoils the log.
BAD_LOGS = {
    "signed with another key": lambda log, signer, other: sign_log_again(log, other),
    "not a signature at all": lambda log, *_: log | {"head": b"<html>"},
    "a file changed on the way": lambda log, *_: log | {"deltas/4-4": altered(log["deltas/4-4"])},
    "a file cut off": lambda log, *_: log | {"deltas/4-4": log["deltas/4-4"][:-9]},
    "a file without end": lambda log, *_: log | {"deltas/4-4": log["deltas/4-4"] * 99},
    "a broken chain": lambda log, signer, _: with_file(
        log, signer, "deltas/3-3", altered(log["deltas/3-3"])
    ),
    "an empty delta": lambda log, signer, _: with_file(log, signer, "deltas/4-4", b""),
    "lines that are not entries": lambda log, signer, _: with_file(
        log, signer, "deltas/4-4", b"[1]\n"
    ),
    "a wrong digest": lambda log, signer, _: sign_log_again(log, signer, digest="1" * 64),
    "a wrong chain hash": lambda log, signer, _: sign_log_again(log, signer, hash="1" * 64),
    "speaking for another": lambda log, signer, _: sign_log_again(
        log, signer, administrator="CHAR"
    ),
    "an expired head": lambda log, signer, _: sign_log_again(
        log, signer, expires="2027-01-11T12:00:00Z"
    ),
    "a head that never expires": lambda log, signer, _: sign_log_again(
        log, signer, expires="2030-01-01T00:00:00Z"
    ),
    "a file name that leads elsewhere": lambda log, signer, _: sign_log_again(
        log, signer, snapshot=payload_of(log["head"])["snapshot"] | {"sha256": "../../../elsewhere"}
    ),
    "a head without end": lambda log, *_: log | {"head": log["head"] * 1000},
    "a later protocol": lambda log, signer, _: sign_log_again(log, signer, protocol=2),
    "going back": lambda log, signer, _: sign_log_again(log, signer, serial=1),
}


@pytest.mark.parametrize("case", BAD_LOGS)
def test_a_bad_log_is_refused_whole_and_raises_an_alarm(logs, receive, home, bravo, case):
    receive(logs.added)
    with pytest.raises(UntrustworthyError):
        receive(BAD_LOGS[case](logs.withdrawn, home, bravo))
    assert not is_free(HEADEND, 26)
    assert Entry.objects.count() == 2
    assert alarm_keys() == ["peer.ALFA.untrustworthy"]
    assert is_sound()
    assert receive(logs.withdrawn) == 2
    assert alarm_keys() == []


def test_history_rewritten_under_the_same_serial_is_refused(logs, owner, receive, publish):
    peer = Peer.objects.get()
    delete_replicated_data()
    peer.save()
    register(headend(MOVED), by=owner)
    register(microphones(), by=owner)
    rewritten = publish()
    receive(logs.added)
    with pytest.raises(UntrustworthyError, match="does not follow"):
        receive(rewritten)


def test_a_redirect_is_not_followed(logs, receive, playback):
    playback.redirect_to = f"{playback.url}/elsewhere"
    with pytest.raises(UnreachableError, match="302"):
        receive(logs.added)
    assert playback.requested == ["head"]


def test_a_peer_silent_for_24_hours_raises_an_alarm_and_stays_protected(logs, receive, clock):
    receive(logs.added)
    clock.shift(DAY - timedelta(seconds=1))
    with pytest.raises(UnreachableError):
        receive({})
    watch_for_silence()
    assert alarm_keys() == []
    clock.shift(timedelta(seconds=1))
    watch_for_silence()
    assert alarm_keys() == ["peer.ALFA.silent"]
    assert not is_free(HEADEND, 26)


@pytest.mark.parametrize(
    "oddity",
    [
        {"kind": "from_the_future"},
        {"location": {"latitude": 999, "longitude": 0}},
        {"administrator": "BRAV"},
        {"contact": None},
        {"version": "many"},
        {"owner": "\ud800"},
        {"created": "0001-01-01T00:00:00+23:00"},
        {"id": "270111BRAV0000001"},
    ],
)
def test_an_unusable_record_is_set_aside_and_blocks_nothing(owner, publish, receive, oddity):
    publish()
    site = register(headend(), by=owner).registration
    fields = Screening().with_initial_status(make_draft(microphones()), 0) | {
        "id": "270111ALFA4320001"
    }
    with journal.change(by=owner) as change:
        site.record |= oddity
        # Only the entry is saved, because PostgreSQL could not store every oddity in a row.
        with mock.patch.object(site, "save"):
            change.save("amended", site)
        change.save("registered", Registration(record=fields, **Registration.columns_of(fields)))
    assert receive(publish()) == 3
    assert Registration.objects.count() == 2
    assert alarm_keys() == ["peer.ALFA.set_aside"]
    assert is_sound()
    assert not is_free(HEADEND, 26)


def test_verify_finds_a_copy_altered_by_hand(logs, receive):
    receive(logs.added)
    assert is_sound()
    Registration.objects.update(status="withdrawn")
    assert not is_sound()


@pytest.mark.parametrize("discard", [False, True])
def test_a_removed_peers_records_protect_until_they_are_discarded(logs, receive, discard):
    receive(logs.added)
    assert not is_free(HEADEND, 26)
    assert remove_peer("alfa", discard_records=discard) == 2
    assert is_free(HEADEND, 26) == discard
    assert is_sound()


def test_a_fixed_device_and_a_temporary_link_count_at_the_peer(
    owner, certified, publish, receive, client_of
):
    register(temporary_link(), by=owner)
    register(fixed_device(), by=owner)
    receive(publish())
    assert not is_free(THEATRE, 30, NOW + timedelta(hours=14))
    assert radio.powers(radio.send(client_of(owner), radio.request("getSpectrum", "FIXED")))


def test_one_serial_number_at_two_administrators_is_flagged_whichever_came_first(
    owner, certified, publish, receive
):
    nothing = publish()
    early = register(fixed_device(), by=owner).registration
    register(fixed_device(serial_number="B-92"), by=owner)
    both = publish()
    withdraw(early.id, by=owner)
    one = publish()
    receive(nothing)
    before = register(fixed_device(), by=owner).registration
    receive(both)
    after = register(fixed_device(serial_number="b-92"), by=owner).registration
    assert flags(before) == flags(after) == ["serial_elsewhere"]
    receive(one)
    assert flags(before) == []
    assert flags(after) == ["serial_elsewhere"]
    assert [finding.faults for finding in verify()] == [[], []]


@pytest.mark.parametrize("layers", [1, 2])
def test_a_small_file_that_unpacks_without_end_is_cut_off(logs, receive, playback, layers):
    bomb = bytes(40_000_000)
    for _ in range(layers):
        bomb = gzip.compress(bomb)
    receive(logs.added)
    playback.encodings["deltas/3-3"] = ", ".join(["gzip"] * layers)
    tracemalloc.start()
    with pytest.raises(UntrustworthyError, match=r"is over|did not ask for"):
        receive(logs.moved | {"deltas/3-3": bomb})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10_000_000


def test_a_head_with_the_most_peers_and_deltas_can_still_be_read(owner, publish, receive):
    checkpoint = payload_of(publish()["head"])["checkpoint"]
    for number in range(MAX_PEERS + 20):
        code = f"X{number:03}"
        Peer.objects.create(code=code, public_key={}, checkpoint=checkpoint)
        Disowned.objects.create(hash=f"{number + 1:064}", serial=number)
    Chain.objects.bulk_create(Chain(administrator=f"X{number:03}") for number in range(MAX_PEERS))
    site = register(headend(), by=owner).registration
    for number in range(2 * MAX_DELTAS):
        amend(site.id, {"owner": f"Owner {number}"}, by=owner)
        signed_head()
    log = publish()
    assert len(log["head"]) < MAX_HEAD_BYTES / 2
    assert receive(log) == 97


def test_a_snapshot_that_rewrites_what_we_hold_is_noticed(logs, publish, receive, home, clock):
    clock.shift(DAY)
    publish_snapshot_if_due()
    log = publish()
    route = next(each for each in log if each.startswith("snapshots"))
    clock.move_to(NOW)
    receive(logs.withdrawn)
    clock.shift(DAY)
    with pytest.raises(UntrustworthyError, match="snapshot has rewritten"):
        receive(with_file(log, home, route, altered(log[route])))
