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
            "--with-key", action="store_true", help="add the signing key, so that peers carry on"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        manifest = export(self.home, path, with_key=options["with_key"])
        rows, addresses = manifest["rows"], manifest["addresses"]
        self.say(
            f"Wrote {path}: {rows['tables/filings.registration.jsonl']:,} registrations and "
            f"{rows['tables/journal.entry.jsonl']:,} journal entries.",
            f"Reached at {addresses['urls'][0]} ({', '.join(addresses['ips']) or 'no IP found'}).",
            "It holds accounts and private addresses"
            + (", and the signing key" if options["with_key"] else "")
            + ". Keep it secret.",
        )
