"""``tvws service``: put the database in service, or back on trial."""

from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from portal.server import readiness


class Command(TvwsCommand):
    help = "In service, no device gets a list that has a gap. The server may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("start", help="warn of what is missing, and start")
        actions.add_parser("stop", help="go back on trial")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "stop":
            readiness.stop_service()
            self.print_lines("This database is on trial. Devices get lists, with their gaps named.")
            return
        readiness.start_service()
        for each in readiness.checklist():
            if not each.ok:
                self.print_lines(f"Warning ({each.code}): {each.detail_with_command}")
        self.print_lines("This database is in service. No device gets a list that has a gap.")
