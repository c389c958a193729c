"""``tvws load``: load the FCC's files and terrain from disk."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from federation.fcc.load import load_files
from federation.fcc.readers.base import FileError
from portal.management.import_command import FORCE_HELP, ImportCommand


class Command(ImportCommand):
    help = (
        "Loads stations (LMS, TV Query, station CSV), licenses and links (ULS), certified devices "
        "(EAS), WaveDB's export and terrain (GeoTIFF, .hgt), in any order. A station file replaces "
        "the stations."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "files", nargs="+", type=Path, metavar="FILE", help="a file, or a folder of files"
        )
        parser.add_argument("--force", action="store_true", help=FORCE_HELP)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            runs = load_files(options["files"], force=options["force"], progress=self.progress)
        except FileError as error:
            raise FileError(f"{error}\nNothing was loaded; the old data is serving.") from None
        self.report(runs)
