"""``tvws readiness``: list what the database lacks, and how to get it."""

import json
from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from portal.server.readiness import checklist
from registrations.core.errors import RefusalError
from registrations.journal.selectors import is_in_service


class Command(TvwsCommand):
    help = "Lists what is missing, with the command that gets it. Fails if anything is."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print [{code, ok, detail}]")

    def handle(self, *args: Any, **options: Any) -> None:
        checks = checklist()
        if options["json"]:
            items = [
                {"code": each.code, "ok": each.ok, "detail": each.detail_with_command}
                for each in checks
            ]
            self.print_lines(json.dumps(items, indent=2))
        else:
            for each in checks:
                self.print_lines(f"{'ok' if each.ok else 'MISSING':<8} {each.title}: {each.detail}")
                if not each.ok:
                    self.print_lines(f"{'':<8} Run: {each.command}")
            state = "in service" if is_in_service() else "on trial, until “tvws service start”"
            self.print_lines("", f"This database is {state}.")
        if missing := [each.code for each in checks if not each.ok]:
            raise RefusalError(f"Not ready: {', '.join(missing)}.")
