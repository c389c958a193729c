"""``tvws equipment``: record what the Commission's equipment statuses mean."""

from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from registrations.equipment import selectors, services
from registrations.equipment.models import Meaning


class Command(TvwsCommand):
    help = "Lists the statuses of certified devices, and records what an unknown one means."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("statuses", help="list each status and its meaning")
        means = actions.add_parser("means", help="record a status's meaning, for every device")
        means.add_argument("status", metavar="STATUS")
        means.add_argument("meaning", choices=Meaning.values)
        means.add_argument("--reason", required=True, help="how you know")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "means":
            sent = {name: options[name] for name in ("status", "meaning", "reason")}
            changed = [change.name for change in services.record_meaning(sent)]
            self.print_lines(f"Recorded. Devices changed: {', '.join(changed) or 'none'}.")
            return
        for status, meaning in sorted(selectors.status_meanings().items()):
            self.print_lines(f"{status}: {meaning}")
        for status, fcc_ids in selectors.unknown_statuses().items():
            self.print_lines(f"{status}: unknown, so it stops {', '.join(fcc_ids)}")
