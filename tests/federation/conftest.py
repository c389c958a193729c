import shutil

import pytest

from federation.peers.models import Peer
from federation.peers.pull import pull
from federation.peers.services import add_peer
from portal.server.provisioning import card_of
from tests.support.recording import Playback, delete_replicated_data, record_log


@pytest.fixture
def bravo(home, become):
    """BRAV's home. This process stays ALFA, and has BRAV as a peer."""
    other = become("BRAV")
    become("ALFA")
    add_peer(card_of(other))
    return other


@pytest.fixture
def publish(bravo):
    return lambda: record_log(asker=bravo)


@pytest.fixture
def playback():
    with Playback() as server:
        yield server


@pytest.fixture
def receive(home, become, playback):
    """Pulls a recorded log. The first call turns this process into an empty BRAV."""

    def pull_from(log):
        if not Peer.objects.filter(code="ALFA").exists():
            delete_replicated_data()
            shutil.copytree(home.path / "terrain", become("BRAV").path / "terrain")
            add_peer(card_of(home) | {"url": playback.url})
        playback.log = log
        return pull(Peer.objects.get(code="ALFA"))

    return pull_from
