"""``tvws verify``: find data that was changed outside the journal."""

from typing import Any

from federation.peers.verify import verify
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError


class Command(TvwsCommand):
    help = "Checks the journal's chain, the rows against it, and copies against their signed heads."

    def handle(self, *args: Any, **options: Any) -> None:
        findings = verify()
        for finding in findings:
            self.print_lines(*finding.lines)
        if damaged := [finding.administrator for finding in findings if finding.faults]:
            raise RefusalError(
                f"The records of {', '.join(damaged)} were changed outside the journal. "
                "Restore our own from a backup. For a peer's, run "
                "“tvws peer remove CODE --discard-records” and add its card again."
            )
