"""The entry point for fetching a peer's changes, whichever protocol the peer uses."""

from federation.peers.models import Peer, Protocol
from federation.peers.pull import pull


def sync(peer: Peer) -> int:
    """Fetch and apply the peer's changes, and return how many there were."""
    if peer.speaks == Protocol.WSDBA:
        # Imported here so that lxml and signxml load only if there is a WSDBA peer.
        from federation.wsdba.poll_client import poll

        return poll(peer)
    return pull(peer)
