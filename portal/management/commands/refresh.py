"""``tvws refresh``: download the FCC's files and terrain, and load what is new."""

from argparse import ArgumentParser
from itertools import chain
from typing import Any

from federation.fcc import fetch, refresh
from federation.fcc.feeds import require_enabled, source_url
from federation.fcc.models import FeedSource
from portal.management.import_command import FORCE_HELP, ImportCommand
from protection.geodesy import Box
from registrations.core.errors import InvalidError

_FILE_SOURCES = (FeedSource.EAS, FeedSource.LMS, FeedSource.ULS, FeedSource.WAVEDB)


class Command(ImportCommand):
    help = "Fetches the sources that are enabled, and loads what has changed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "sources",
            nargs="*",
            type=FeedSource,
            metavar="SOURCE",
            help="eas, lms or uls; every enabled one by default",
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
        area = options["terrain"]
        sources = options["sources"]
        if FeedSource.TERRAIN in sources and not area:
            raise InvalidError("Say which terrain, with --terrain SOUTH WEST NORTH EAST.")
        if not (sources or area):
            # If none is enabled, all are taken, so that the refusal below names every setting.
            sources = list(filter(source_url, _FILE_SOURCES)) or _FILE_SOURCES
        require_enabled([*sources, FeedSource.TERRAIN] if area else sources)
        tiles = fetch.fetch_terrain(Box(*area), self.progress) if area else ()
        files = refresh.refresh(sources, force=options["force"], progress=self.progress)
        self.report(chain(files, tiles))
        self.print_lines("Up to date.")
