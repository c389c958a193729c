from typing import Any

from federation.errors import PeerError
from federation.peers.services import active_peers, peers_to_sync
from federation.sync import sync
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError
from registrations.journal.selectors import chain_of


class Command(TvwsCommand):
    help = "Pulls from every peer now. Fails if any peer did."

    def handle(self, *args: Any, **options: Any) -> None:
        peers, asked, failures = active_peers(), peers_to_sync(), []
        if not peers:
            self.say("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        for peer in peers:
            if peer not in asked:
                self.say(f"{peer.code}: {'suspended' if peer.suspended else 'sends files only'}.")
                continue
            try:
                added = sync(peer)
            except PeerError as error:
                failures.append(f"The pull from {peer.code} failed. {error}")
            else:
                self.say(f"{peer.code}: {added:,} new, at serial {chain_of(peer.code).serial:,}.")
        self.say_alarms()
        if failures:
            raise RefusalError("\n".join(failures))
