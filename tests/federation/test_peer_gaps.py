"""A peer whose records have never been pulled is a gap, unless it was added while in service."""

from datetime import timedelta

from federation.peers.alarms import watch_for_silence
from federation.peers.services import add_peer, remove_peer
from portal.server.provisioning import card_of
from portal.server.readiness import start_service
from registrations.filings.services.owner import register
from tests.support.answers import alarms, gap_codes, is_free
from tests.support.world import HEADEND, headend


def test_a_peer_is_a_gap_until_it_is_pulled_or_removed_and_silence_is_none(federation, clock):
    alfa, bravo, charlie = federation
    with bravo:
        register(headend(), by=bravo.owner)
    with alfa:
        start_service()
        assert is_free(HEADEND, 26)
        assert "peer" in gap_codes(HEADEND)
    charlie.up = False
    alfa.sync()
    with alfa:
        assert not is_free(HEADEND, 26)
        assert "peer" in gap_codes(HEADEND)
        remove_peer("CHAR", discard_records=False)
        assert "peer" not in gap_codes(HEADEND)
        clock.shift(timedelta(days=2))
        watch_for_silence()
        assert "peer" not in gap_codes(HEADEND)


def test_a_peer_that_is_added_in_service_is_an_alarm_and_no_gap(federation):
    alfa = federation.alfa
    alfa.sync()
    delta = federation.add("DELT")
    with delta:
        add_peer(card_of(alfa.home))
    with alfa:
        start_service()
        add_peer(card_of(delta.home))
        assert "peer" not in gap_codes(HEADEND)
        (alarm,) = alarms()
        assert "DELT was added while this database is in service" in alarm
    assert alfa.sync() == []
    with alfa:
        assert alarms() == []
