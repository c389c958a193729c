"""``tvws verify``: find data that was changed outside the journal."""

from typing import Any

from federation.peers.verify import verify
from portal.management.base import TvwsCommand
from registrations.core.errors import RefusalError

_FAULTS_SHOWN = 20


class Command(TvwsCommand):
    help = "Checks the journal's chain, the rows against it, and copies against their signed heads."

    def handle(self, *args: Any, **options: Any) -> None:
        findings = verify()
        for code, serial, records, faults in findings:
            verdict = f"{len(faults):,} FAULTS" if faults else "sound"
            self.print_lines(f"{code}: {records:,} records at serial {serial:,}: {verdict}.")
            self.print_lines(*(f"  {fault}" for fault in faults[:_FAULTS_SHOWN]))
        if damaged := [finding.administrator for finding in findings if finding.faults]:
            raise RefusalError(
                f"The records of {', '.join(damaged)} were changed outside the journal. "
                "Restore our own from a backup. For a peer's, run "
                "“tvws peer remove CODE --discard-records” and add its card again."
            )
