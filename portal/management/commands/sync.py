"""``tvws sync``: pull from every peer now."""

from typing import Any

from federation.errors import PeerError
from federation.peers.services import active_peers, peers_to_sync
from federation.sync import sync
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError
from registrations.journal.selectors import chain_of


class Command(TvwsCommand):
    help = "Pulls from every peer now. Fails if any pull fails."

    def handle(self, *args: Any, **options: Any) -> None:
        peers = active_peers()
        pullable = peers_to_sync()
        failures = []
        if not peers:
            self.print_lines("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        for peer in peers:
            if peer not in pullable:
                self.print_lines(
                    f"{peer.code}: {'suspended' if peer.suspended else 'sends files only'}."
                )
                continue
            try:
                added = sync(peer)
            except PeerError as error:
                failures.append(f"The pull from {peer.code} failed. {error}")
            else:
                self.print_lines(
                    f"{peer.code}: {added:,} new, at serial {chain_of(peer.code).serial:,}."
                )
        self.print_alarms()
        if failures:
            raise RefusalError("\n".join(failures))
