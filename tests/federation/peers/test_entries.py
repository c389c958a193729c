"""A peer's sound entry takes effect, and a damaged one never does."""

import hashlib
import json
from datetime import timedelta

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from federation.errors import UntrustworthyError
from federation.peers import apply, messages, signing
from federation.peers.models import Peer
from registrations.filings.models import Registration
from registrations.filings.services.owner import register
from registrations.journal.models import Entry
from tests.support.answers import alarms, faults, is_free
from tests.support.damage import damaged
from tests.support.recording import acting_as, payload_of, sign_log_again, with_file
from tests.support.world import HEADEND, NOW, THEATRE, fixed_device, headend, microphones, venue

DURING_THE_SHOW = NOW + timedelta(hours=14)
ABSENT = object()


def edited(line, **changes):
    """Return an entry's line with some fields replaced, or left out if given as ABSENT."""
    fields = json.loads(line) | changes
    kept = {name: value for name, value in fields.items() if value is not ABSENT}
    return json.dumps(kept).encode()


def with_record(line, **changes):
    return edited(line, record=json.loads(line)["record"] | changes)


@pytest.fixture
def log_with(owner, publish, home):
    """Make ALFA's log of microphones and then a headend, with the headend's line edited.

    Every hash and signature is made again, so only the entry itself can be at fault.
    """
    publish()
    register(microphones(), by=owner)
    register(headend(), by=owner)
    log = publish()
    first, last = log["deltas/1-2"].splitlines()

    def make(edit):
        line = edit(last)
        first_hash = hashlib.sha256(first).hexdigest()
        last_hash = hashlib.sha256(line).hexdigest()
        digest = (int(first_hash, 16) + int(last_hash, 16)) % 2**256
        claims = payload_of(payload_of(log["head"])["checkpoint"].encode())
        with acting_as(home):
            checkpoint = signing.sign(signing.CHECKPOINT, claims | {"hash": last_hash})
        changed = with_file(log, home, "deltas/1-2", first + b"\n" + line + b"\n")
        return sign_log_again(
            changed, home, hash=last_hash, digest=f"{digest:064x}", checkpoint=checkpoint
        )

    return make


def test_sound_entries_of_each_kind_become_equal_copies(owner, certified, publish, receive):
    for filing in (headend(), microphones(), fixed_device(), venue()):
        register(filing, by=owner)
    originals = dict(Registration.objects.values_list("id", "record"))
    receive(publish())
    copies = Registration.objects.filter(administrator="ALFA")
    assert len(originals) == 4
    assert dict(copies.values_list("id", "record")) == originals


SOUND = {
    "unchanged": (lambda line: line, 26),
    "other spacing": (edited, 26),
    "an unknown field": (lambda line: edited(line, priority=1), 26),
    "an unknown field in the record": (lambda line: with_record(line, gain_dbi=12), 26),
    "a time with an offset": (lambda line: edited(line, at="2027-01-11T06:00:00-06:00"), 26),
    "another station": (
        lambda line: with_record(
            line, channel=40, received_call_sign="WBBB-TV", received_facility_id=2
        ),
        40,
    ),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_entry_protects_the_channel_that_it_names(log_with, receive, case):
    edit, channel = SOUND[case]
    assert receive(log_with(edit)) == 2
    assert [each for each in (26, 40) if not is_free(HEADEND, each)] == [channel]
    assert not is_free(THEATRE, 30, DURING_THE_SHOW)
    assert alarms() == []
    assert faults() == []


BREAKS_THE_CHAIN = {
    "cut off": (lambda line: line[:-1], "is not an entry"),
    "not UTF-8": (lambda line: line.replace(b"Prairie", b"\xff"), "is not an entry"),
    "no serial": (lambda line: edited(line, serial=ABSENT), "is not an entry"),
    "a serial as text": (lambda line: edited(line, serial="2"), "no usable serial"),
    "an empty type": (lambda line: edited(line, type=""), "no usable serial, type or id"),
    "an id too long": (lambda line: edited(line, id="9" * 65), "no usable serial, type or id"),
    "another's code": (lambda line: edited(line, administrator="CHAR"), "speaks for another"),
    "a skipped serial": (lambda line: edited(line, serial=3), "does not follow"),
    "a wrong previous hash": (lambda line: edited(line, previous="1" * 64), "does not follow"),
}


@pytest.mark.parametrize("case", BREAKS_THE_CHAIN)
def test_an_entry_that_breaks_the_chain_is_refused_with_nothing_applied(log_with, receive, case):
    edit, cause = BREAKS_THE_CHAIN[case]
    with pytest.raises(UntrustworthyError, match=cause):
        receive(log_with(edit))
    assert not Entry.objects.exists()
    assert not Registration.objects.exists()


UNUSABLE = {
    "no time": (lambda line: edited(line, at=ABSENT), "missing or malformed"),
    "a time with no offset": (lambda line: edited(line, at="2027-01-11T12:00:00"), "malformed"),
    "no role": (lambda line: edited(line, by=ABSENT), "missing or malformed"),
    "a null character": (lambda line: edited(line, reason="\0"), "missing or malformed"),
    "no record": (lambda line: edited(line, record=ABSENT), "missing or malformed"),
    "a list for a record": (lambda line: edited(line, record=[]), "not a JSON object"),
    "an unknown type": (lambda line: edited(line, type="permit"), "does not know records"),
    "an impossible channel": (lambda line: with_record(line, channel=99), "channel"),
    "two ids": (lambda line: with_record(line, id="270111ALFA0000009"), "only for its own"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_an_unusable_entry_has_no_effect_and_the_others_apply(log_with, receive, case):
    edit, cause = UNUSABLE[case]
    assert receive(log_with(edit)) == 2
    assert cause in Entry.objects.get(serial=2).set_aside
    assert Registration.objects.get().kind == "licensed_lpas"
    assert is_free(HEADEND, 26)
    (alarm,) = alarms()
    assert "1 of ALFA's records could not be used" in alarm


def json_in(line):
    try:
        return json.loads(line.decode())
    except ValueError:
        return None


def copy_in(line):
    """Return the record that ALFA's line would put into effect here, or None."""
    try:
        parsed = apply.parse_entry(messages.read_entry(line, Peer(code="ALFA")))
    except UntrustworthyError:
        return None
    return parsed.copy["record"] if parsed.copy else None


def test_random_damage_never_gives_a_record_that_the_line_does_not_state(owner, certified, become):
    for filing in (headend(), microphones(), fixed_device(), venue()):
        register(filing, by=owner)
    lines = [entry.text.encode() for entry in Entry.objects.all()]
    sound = [json_in(line) for line in lines]
    become("BRAV")

    @given(st.sampled_from(lines).flatmap(damaged))
    @example(lines[0])
    @settings(max_examples=500)
    def check(line):
        stated = json_in(line)
        record = copy_in(line)
        if stated is None:
            assert record is None
        elif stated in sound:
            assert record == stated["record"]
        elif record:
            assert record["id"] == stated["id"]
            assert record["administrator"] == "ALFA"
            for name in ("kind", "status", "channel", "location"):
                assert record.get(name) == stated["record"].get(name)

    check()
