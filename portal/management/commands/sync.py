from typing import Any

from federation.peers.errors import PeerError
from federation.peers.pulling import pull
from federation.peers.services import active_peers
from portal.management.base import TvwsCommand
from registrations.errors import RefusalError
from registrations.journal.reading import chain_of


class Command(TvwsCommand):
    help = "Pulls from every peer now. Fails if any peer did."

    def handle(self, *args: Any, **options: Any) -> None:
        peers, failures = active_peers(), []
        if not peers:
            self.say("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        for peer in peers:
            try:
                added = pull(peer)
            except PeerError as error:
                failures.append(f"Nothing was taken from {peer.code}. {error}")
            else:
                self.say(f"{peer.code}: {added:,} new, at serial {chain_of(peer.code).serial:,}.")
        if failures:
            raise RefusalError("\n".join(failures))
