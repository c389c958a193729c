"""The entry point for fetching a peer's changes, whichever protocol the peer uses."""

from collections.abc import Iterator
from typing import NamedTuple

from federation.errors import PeerError
from federation.peers.models import Peer, Protocol
from federation.peers.pull import pull
from federation.peers.services import active_peers, peers_to_sync
from registrations.core.errors import InvalidError
from registrations.journal.selectors import chain_of


class SyncResult(NamedTuple):
    summary: str
    failed: bool = False


def sync(peer: Peer) -> int:
    """Fetch and apply the peer's changes, and return how many there were."""
    if peer.speaks == Protocol.WSDBA:
        # Imported here so that lxml and signxml load only if there is a WSDBA peer.
        from federation.wsdba.poll_client import poll

        return poll(peer)
    return pull(peer)


def sync_all() -> Iterator[SyncResult]:
    """Pull from each peer in turn. One that fails does not stop the others."""
    pullable = peers_to_sync()
    for peer in active_peers():
        if peer not in pullable:
            yield SyncResult(
                f"{peer.code}: {'suspended' if peer.suspended else 'sends files only'}."
            )
            continue
        try:
            added = sync(peer)
        except PeerError as error:
            yield SyncResult(f"The pull from {peer.code} failed. {error}", failed=True)
        else:
            serial = chain_of(peer.code).serial
            yield SyncResult(f"{peer.code}: {added:,} new, at serial {serial:,}.")


def require_resyncable(peer: Peer) -> None:
    if peer.speaks != Protocol.LOG or peer not in peers_to_sync():
        raise InvalidError(f"{peer.code} is suspended or removed, or has no signed log.")


def resync(peer: Peer) -> str:
    """Accept a peer's signed log even if it contradicts our copy, and say where we now stand."""
    require_resyncable(peer)
    pull(peer, resync=True)
    return f"We follow {peer.code}'s log, at serial {chain_of(peer.code).serial:,}."
