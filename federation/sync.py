"""The entry point for fetching a peer's changes, whichever protocol the peer uses."""

from federation.peers.models import Peer, Protocol
from federation.peers.pull import pull
from federation.peers.services import peers_to_sync
from registrations.core.errors import InvalidError


def sync(peer: Peer) -> int:
    """Fetch and apply the peer's changes, and return how many there were."""
    if peer.speaks == Protocol.WSDBA:
        # Imported here so that lxml and signxml load only if there is a WSDBA peer.
        from federation.wsdba.poll_client import poll

        return poll(peer)
    return pull(peer)


def resync(peer: Peer) -> None:
    """Accept a peer's signed log as it is, even if it contradicts the history that we have."""
    if peer.speaks != Protocol.LOG or peer not in peers_to_sync():
        raise InvalidError(f"{peer.code} is suspended or removed, or has no signed log.")
    pull(peer, resync=True)
