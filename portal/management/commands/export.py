"""``tvws export``: write the whole database to one file."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.handover.export import export
from portal.management.base import TvwsCommand


class Command(TvwsCommand):
    help = "Writes the whole database to one file, with its history, accounts and terrain."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--with-key",
            action="store_true",
            help="include the signing key, the second-factor seeds and the peers' passwords",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        manifest = export(self.home, path, with_key=options["with_key"])
        rows = manifest["rows"]
        addresses = manifest["addresses"]
        secrets = "the signing key, the second-factor seeds and the peers' passwords"
        key_note = f"It {'includes' if options['with_key'] else 'leaves out'} {secrets}."
        self.print_lines(
            f"Wrote {path}: {rows['tables/filings.registration.jsonl']:,} registrations and "
            f"{rows['tables/journal.entry.jsonl']:,} journal entries.",
            f"Reached at {addresses['urls'][0]} ({', '.join(addresses['ips']) or 'no IP found'}).",
            key_note,
            "It holds accounts and private addresses. Keep it secret.",
        )
