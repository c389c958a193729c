"""``tvws filldemo``: fill one of the demo's homes. Only ``tvws serve --demo`` runs it."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.demo.fill import fill
from portal.home import Home
from portal.management.base import TvwsCommand


class Command(TvwsCommand):
    help = "A step of “tvws serve --demo”, which runs it once in each of the demo's two homes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("peer_home", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        fill(self.home, Home(options["peer_home"]))
