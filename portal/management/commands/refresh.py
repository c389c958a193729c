"""``tvws refresh``: download the FCC's files and terrain, and load what is new."""

from argparse import ArgumentParser
from collections.abc import Iterator
from itertools import chain
from typing import Any

from federation.fcc import refresh
from federation.fcc.feeds import require_enabled, source_url
from federation.fcc.fetch_terrain import fetch_tiles, tiles_of_area, tiles_of_contours
from federation.fcc.models import FeedSource, Run
from portal.management.import_command import FORCE_HELP, ImportCommand
from protection.geodesy import Box

_FILE_SOURCES = (FeedSource.EAS, FeedSource.LMS, FeedSource.ULS, FeedSource.WAVEDB)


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
        area = options["terrain"]
        sources = options["sources"]
        is_everything = not (sources or area)
        if is_everything:
            # If none is enabled, all are taken, so that the refusal below names every setting.
            enabled = list(filter(source_url, _FILE_SOURCES))
            sources = enabled if enabled or source_url(FeedSource.TERRAIN) else _FILE_SOURCES
        require_enabled([*sources, FeedSource.TERRAIN] if area else sources)
        area_tiles = tiles_of_area(Box(*area)) if area else []

        def terrain() -> Iterator[Run]:
            """Fetch the terrain after the stations, since they decide what is needed."""
            yield from fetch_tiles(area_tiles, self.progress, again=options["force"])
            needed = []
            if area:
                needed = tiles_of_contours(foreign_only=True, reaching=Box(*area))
            elif FeedSource.TERRAIN in sources:
                needed = tiles_of_contours(foreign_only=False)
            elif is_everything and source_url(FeedSource.TERRAIN):
                needed = tiles_of_contours(foreign_only=True)
            if others := [name for name in needed if name not in area_tiles]:
                yield from fetch_tiles(others, self.progress)

        files = refresh.refresh(sources, force=options["force"], progress=self.progress)
        self.report(chain(files, terrain()))
        self.print_lines("Up to date.")
