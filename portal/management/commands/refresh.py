"""``tvws refresh``: download the FCC's files and terrain, and load what is new."""

from argparse import ArgumentParser
from typing import Any

from federation.fcc import refresh
from federation.fcc.models import FeedSource
from portal.management.import_command import FORCE_HELP, ImportCommand
from protection.geodesy import Box


class Command(ImportCommand):
    help = "Fetches the sources that are enabled, and loads what has changed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "sources",
            nargs="*",
            type=FeedSource,
            metavar="SOURCE",
            help="eas, lms, uls or wavedb; every enabled one by default. "
            "“terrain” fetches the terrain around every station that lacks it",
        )
        parser.add_argument(
            "--terrain",
            nargs=4,
            type=float,
            metavar=("SOUTH", "WEST", "NORTH", "EAST"),
            help="fetch this area's terrain, in degrees; 26 MB a square degree",
        )
        parser.add_argument("--force", action="store_true", help=FORCE_HELP)

    def handle(self, *args: Any, **options: Any) -> None:
        area = Box(*options["terrain"]) if options["terrain"] else None
        runs = refresh.refresh(
            options["sources"], area, force=options["force"], progress=self.progress
        )
        self.report(runs)
        self.print_lines("Up to date.")
