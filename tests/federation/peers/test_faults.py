"""Three administrators cope with key changes, forks, restored backups and upgrades."""

import json
from datetime import timedelta
from unittest import mock

import pytest
from django.test import Client

from federation.errors import WrongKeyError
from federation.peers import apply, key_rotation, lost_records, publish, signing
from federation.peers.alarms import watch_for_silence
from federation.peers.keys import load_keyring, signing_key_path
from federation.peers.models import Conflict, Peer
from federation.peers.pull import pull
from federation.peers.services import add_peer, nudge, set_suspended
from federation.peers.status import administrator_statuses
from portal.server.provisioning import card_of
from registrations.core.errors import InvalidError, RefusalError
from registrations.core.hashing import hash_of
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, withdraw
from registrations.journal import services as journal
from registrations.journal.models import Entry, State
from registrations.notices.alarms import open_alarms
from registrations.orders.services import issue_directive
from tests.support.answers import alarms, faults, is_free, mail_to
from tests.support.commission import closure, removal
from tests.support.network import replicated_state
from tests.support.world import HEADEND, THEATRE, away, headend, microphones

EAST = away(113, 90)
WEST = away(113, 270)


def add_headend(administrator, at=HEADEND):
    with administrator:
        return register(headend(at), by=administrator.owner).registration


def all_agree(federation):
    first, *others = map(replicated_state, federation)
    return all(each == first for each in others)


def test_keys_rotate_on_every_side_at_once_with_no_break(federation):
    add_headend(federation.alfa)
    federation.sync()
    for each in federation:
        with each:
            for _ in range(3):
                key_rotation.rotate()
    add_headend(federation.alfa, EAST)
    with federation.alfa:
        nudge("BRAV")
    federation.sync(1)
    assert all_agree(federation)
    with federation.bravo as bravo:
        assert (
            Peer.objects.get(code="ALFA").public_key == card_of(federation.alfa.home)["public_key"]
        )
        assert alarms() == []
        assert "ALFA has rotated" in mail_to(bravo.operator)[0]


def test_a_retired_key_signs_nothing_new_and_an_old_card_does_not_bring_it_back(federation):
    alfa, bravo, _ = federation
    old_card = card_of(alfa.home)
    old_file = signing_key_path(alfa.home.path).read_bytes()
    with alfa:
        key_rotation.rotate()
    federation.sync()
    signing_key_path(alfa.home.path).write_bytes(old_file)
    with alfa:
        key_rotation.rotate()
    with bravo:
        assert add_peer(old_card).public_key != old_card["public_key"]
    assert [type(each) for each in bravo.sync()] == [WrongKeyError]


def test_only_a_peers_own_key_can_sign_its_next_key(federation):
    alfa, bravo, charlie = federation
    with charlie, mock.patch("django.conf.settings.TVWS_CODE", "ALFA"):
        forged = signing.sign(
            signing.SUCCESSION, {"administrator": "ALFA", "key": load_keyring().public_key}
        )
    with bravo:
        Client().post("/federation/v1/keys", forged, content_type="text/plain")
        assert Peer.objects.get(code="ALFA").public_key == card_of(alfa.home)["public_key"]
    with alfa:
        new_key = key_rotation.rotate()
        (genuine,) = load_keyring().successions
    with bravo:
        Client().post("/federation/v1/keys", genuine, content_type="text/plain")
        assert Peer.objects.get(code="ALFA").public_key == new_key


def test_after_a_lost_key_is_replaced_peers_pin_the_new_one_and_catch_up(federation):
    alfa, *peers = federation
    add_headend(alfa)
    federation.sync()
    signing_key_path(alfa.home.path).unlink()
    with alfa:
        with pytest.raises(RefusalError, match="tvws key replace"):
            publish.signed_head()
        key_rotation.replace_key()
    add_headend(alfa, EAST)
    for each in peers:
        assert len(each.sync()) == 1
        with each:
            assert not is_free(HEADEND, 26)
            with pytest.raises(InvalidError, match="--replace-key"):
                add_peer(card_of(alfa.home))
            add_peer(card_of(alfa.home), replace_key=True)
    federation.sync()
    assert all_agree(federation)


def test_the_procedure_for_a_stolen_key_undoes_what_the_thief_signed(federation):
    """The thief rotates to a key of its own, takes down a real record and adds a false one."""
    alfa, bravo, charlie = federation
    real = add_headend(alfa)
    federation.sync()
    database = alfa.back_up()
    key = signing_key_path(alfa.home.path).read_bytes()
    with alfa:
        key_rotation.rotate()
        withdraw(real.id, by=alfa.owner)
    add_headend(alfa, EAST)
    bravo.sync()
    alfa.restore(database)
    signing_key_path(alfa.home.path).write_bytes(key)

    with alfa:
        key_rotation.replace_key()
    for each in (bravo, charlie):
        with each:
            set_suspended("ALFA", suspended=True)
            add_peer(card_of(alfa.home), replace_key=True)
            pull(set_suspended("ALFA", suspended=False), resync=True)
            lost_records.release_lost_records(Peer.objects.get(code="ALFA"))
            assert not is_free(HEADEND, 26)
            assert is_free(EAST, 26)
    federation.sync()
    assert all_agree(federation)


@pytest.mark.parametrize("changes_shown_to_charlie", [1, 3])
def test_a_peer_that_shows_two_histories_is_caught_with_proof(
    federation, clock, client_of, changes_shown_to_charlie
):
    alfa, bravo, charlie = federation
    fork = alfa.back_up()
    add_headend(alfa)
    bravo.sync()
    alfa.restore(fork)
    for km in range(changes_shown_to_charlie):
        add_headend(alfa, away(113 + km))
    assert charlie.sync() == []
    with charlie:
        assert "ALFA has signed two histories" in alarms()[0]
        client = client_of(charlie.commission)
        assert "Download the proof" in client.get("/oversight/").text
        proof = client.get(f"/oversight/proofs/{Conflict.objects.get().pk}.json").json()
        alarm = open_alarms().get()
        dismiss_url = f"/operations/alarms/{alarm.pk}/dismiss/"
        assert dismiss_url in client_of(charlie.operator).get("/oversight/").text
        assert client.post(dismiss_url).status_code == 403
        client_of(charlie.operator).post(dismiss_url)
        assert alarms() == []
        assert Conflict.objects.count() == 1
    key = card_of(alfa.home)["public_key"]
    theirs = signing.verify(signing.CHECKPOINT, proof["checkpoints"]["BRAV"], key)
    ours = signing.verify(signing.CHECKPOINT, proof["checkpoints"]["CHAR"], key)
    hashes = [hash_of(line) for line in proof["entries"]]
    assert [json.loads(line)["previous"] for line in proof["entries"][1:]] == hashes[:-1]
    assert theirs["serial"] == json.loads(proof["entries"][0])["serial"]
    assert hashes[-1] == ours["hash"]
    assert theirs["hash"] != hashes[0]


def test_a_peer_that_keeps_its_changes_from_one_of_us_is_caught(federation, clock):
    alfa, bravo, charlie = federation
    before = alfa.back_up()
    add_headend(alfa)
    bravo.sync()
    alfa.restore(before)
    clock.shift(timedelta(minutes=2))
    charlie.sync()
    with charlie:
        assert "two histories" in alarms()[0]


def test_being_behind_is_no_conflict_and_a_witness_cannot_frame_a_peer(federation, clock):
    alfa, bravo, charlie = federation
    for km in range(3):
        add_headend(alfa, away(113 + km))
        reader = charlie if km % 2 else bravo
        reader.sync()
        clock.shift(timedelta(minutes=5))
    with bravo:
        with mock.patch("django.conf.settings.TVWS_CODE", "ALFA"):
            claims = {
                "administrator": "ALFA",
                "serial": 1,
                "hash": "1" * 64,
                "issued": "2027-01-11T12:00:00Z",
            }
            forged = signing.sign(signing.CHECKPOINT, claims)
        Peer.objects.filter(code="ALFA").update(checkpoint=forged)
    for each in (charlie, alfa):
        each.sync()
        with each:
            assert alarms() == []


@pytest.fixture
def restored(federation, clock):
    """Make ALFA lose a move and a new record, and then register another record.

    Return the record that was lost and the later one.
    """
    alfa = federation.alfa
    moved = add_headend(alfa)
    backup = alfa.back_up()
    clock.shift(60)
    with alfa:
        amend(moved.id, {"location": WEST._asdict()}, by=alfa.owner)
    lost = add_headend(alfa, EAST)
    federation.sync()
    alfa.restore(backup)
    clock.shift(1)
    with alfa:
        later = register(microphones(), by=alfa.owner).registration
    return lost, later


def test_a_restored_administrator_says_so_and_never_repeats_an_id(federation, restored):
    alfa, bravo, _ = federation
    lost, later = restored
    assert later.id > lost.id
    assert len(bravo.sync()) == 1
    alfa.sync()
    with alfa:
        assert "restored from an old backup" in alarms()[0]
    after_noticing = add_headend(alfa, away(120))
    assert int(after_noticing.id[-7:]) - int(later.id[-7:]) >= 999_999
    assert bravo.sync() == []
    with bravo:
        assert administrator_statuses()[1].lost_changes


def test_peers_protect_what_it_lost_and_what_it_has_until_an_operator_decides(federation, restored):
    _, bravo, charlie = federation
    lost, later = restored
    federation.sync()
    with bravo:
        assert [is_free(each, 26) for each in (HEADEND, WEST, EAST)] == [False] * 3
        assert Registration.get(later.id).is_active
        assert faults() == []
        assert "ALFA has lost its latest changes to 2 records" in alarms()[0]
        assert "has lost version 1" in Client().get(f"/registry/{lost.id}/").text
    for each in (bravo, charlie):
        with each:
            assert lost_records.release_lost_records(Peer.objects.get(code="ALFA")) == 2
            assert [is_free(each, 26) for each in (HEADEND, WEST, EAST)] == [False, True, True]
            assert alarms() == []
    assert all_agree(federation)


def test_the_commission_can_remove_a_lost_record(federation, restored):
    lost, _ = restored
    federation.sync()
    with federation.charlie as charlie:
        issue_directive(removal(lost), by=charlie.commission)
        assert is_free(EAST, 26)
        assert faults() == []


def test_a_lost_directive_stays_in_force_until_it_is_released(federation):
    alfa, _, charlie = federation
    backup = charlie.back_up()
    with charlie:
        issue_directive(closure(), by=charlie.commission)
    federation.sync()
    charlie.restore(backup)
    charlie.sync()
    alfa.sync()
    with alfa:
        assert not is_free(THEATRE, 30)
        assert faults() == []
        lost_records.release_lost_records(Peer.objects.get(code="CHAR"))
        assert is_free(THEATRE, 30)
        assert faults() == []


def test_a_suspended_peer_is_not_pulled_but_stays_protected_and_served(federation, clock):
    alfa, bravo, _ = federation
    site = add_headend(alfa)
    federation.sync()
    with bravo:
        set_suspended("ALFA", suspended=True)
    with alfa:
        withdraw(site.id, by=alfa.owner)
    add_headend(bravo, EAST)
    clock.shift(timedelta(days=2))
    federation.sync()
    with alfa:
        assert not is_free(EAST, 26)
    with bravo:
        watch_for_silence()
        assert not is_free(HEADEND, 26)
        assert alarms() == []
        set_suspended("ALFA", suspended=False)
    federation.sync()
    assert all_agree(federation)


def test_no_change_is_skipped_after_a_reload_from_the_snapshot(federation, clock):
    alfa, bravo, _ = federation
    site = add_headend(alfa)
    federation.sync()

    def add_records(count):
        with alfa, journal.change(by=None) as change:
            ids = (f"{change.at:%y%m%d}ALFA{Entry.objects.count() + n:07}" for n in range(count))
            rows = [
                Registration(**Registration.columns_of_copy(site.record | {"id": each}))
                for each in ids
            ]
            change.save_new("registered", rows)
            publish.signed_head()

    add_records(1000)
    clock.shift(timedelta(days=8))
    with alfa:
        publish.publish_snapshot_if_due()
    for count in (3, 1):
        add_records(count)
        assert bravo.sync() == []
    with bravo:
        assert Registration.objects.count() == 1005
        assert faults() == []


def test_what_an_older_version_could_not_read_takes_effect_after_its_upgrade(federation):
    alfa, bravo, _ = federation
    site = add_headend(alfa)
    with alfa, journal.change(by=None) as change:
        site.record |= {"antenna_gain_dbi": 12}
        change.save("amended", site)
    with mock.patch.dict(KINDS):
        del KINDS["mvpd_receive_site"]
        with bravo:
            pull(Peer.objects.get(code="ALFA"))
            apply.reread_after_upgrade()
            assert "could not be used" in alarms()[0]
    with bravo:
        apply.reread_after_upgrade()
        revision = State.objects.get().revision
        apply.reread_after_upgrade()
        assert not is_free(HEADEND, 26)
        assert faults() == []
        assert State.objects.get().revision == revision
        assert (
            "antenna_gain_dbi" in Entry.objects.filter(administrator="ALFA").latest("serial").text
        )
    bravo.sync()
    with bravo:
        assert alarms() == []
