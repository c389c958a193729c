"""Asking a peer for its changes, in whichever way it speaks."""

from federation.peers.models import Peer, Protocol
from federation.peers.pull import pull
from federation.wsdba.poll import poll


def sync(peer: Peer) -> int:
    return poll(peer) if peer.speaks == Protocol.WSDBA else pull(peer)
