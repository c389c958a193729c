"""Fixtures that record ALFA's signed log, and then pull it as BRAV in the same process."""

import shutil

import pytest

from federation.peers.models import Peer
from federation.peers.pull import pull
from federation.peers.services import add_peer
from portal.server.provisioning import card_of
from tests.support.recording import Playback, delete_replicated_data, record_log


@pytest.fixture
def bravo(home, become):
    """Return BRAV's home. This process stays ALFA, and has BRAV as a peer."""
    other = become("BRAV")
    become("ALFA")
    add_peer(card_of(other))
    return other


@pytest.fixture
def publish(bravo):
    """Return a function that records ALFA's log as it is at that moment."""
    return lambda: record_log(asker=bravo)


@pytest.fixture
def playback():
    with Playback() as server:
        yield server


@pytest.fixture
def receive(home, become, playback):
    """Return a function that pulls a recorded log. Its first call makes this an empty BRAV."""

    def pull_from(log):
        if not Peer.objects.filter(code="ALFA").exists():
            delete_replicated_data()
            shutil.copytree(home.path / "terrain", become("BRAV").path / "terrain")
            add_peer(card_of(home) | {"url": playback.url})
        playback.log = log
        return pull(Peer.objects.get(code="ALFA"))

    return pull_from
