"""``tvws sync``: pull from every peer now."""

from typing import Any

from federation.peers.services import active_peers
from federation.sync import sync_all
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError


class Command(TvwsCommand):
    help = "Pulls from every peer now. Fails if any pull fails."

    def handle(self, *args: Any, **options: Any) -> None:
        if not active_peers():
            self.print_lines("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        failures = []
        for summary, failed in sync_all():
            if failed:
                failures.append(summary)
            else:
                self.print_lines(summary)
        self.print_alarms()
        if failures:
            raise RefusalError("\n".join(failures))
