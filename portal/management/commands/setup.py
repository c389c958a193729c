"""``tvws setup``: create an administrator's home, or change its identity."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from portal.management.base import TvwsCommand
from portal.server.provisioning import set_up_home
from protection.editions import EDITIONS


class Command(TvwsCommand):
    help = "Creates the home that TVWS_HOME names. Safe to repeat; never replaces a key."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--code", required=True, help="four letters, unique among peers")
        parser.add_argument("--name", required=True, help="shown on every page")
        parser.add_argument("--url", required=True, help="where users and peers reach it")
        parser.add_argument(
            "--edition", choices=EDITIONS, help="the rule's edition; 2010 by default"
        )
        parser.add_argument(
            "--designated",
            type=date.fromisoformat,
            metavar="YYYY-MM-DD",
            help="when its five-year term began; the day of the first set-up by default",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        old = self.home.identity()
        identity = set_up_home(
            self.home,
            code=options["code"],
            name=options["name"],
            url=options["url"],
            edition=options["edition"],
            designated=options["designated"],
        )
        self.print_lines(
            f"{identity.code} is set up in {self.home.path}, on edition {identity.edition}."
        )
        if not old:
            self.print_lines("Next: “tvws readiness” lists what to load. Then “tvws serve”.")
        elif old != identity:
            if old.edition != identity.edition:
                self.print_lines(
                    "Records of kinds that this edition lacks are kept, and protect nothing."
                )
            self.print_lines("Restart “tvws serve”. Peers follow a new URL by themselves.")
            if old.url != identity.url:
                self.print_lines(f"Keep {old.url}/paws working for two weeks, to tell the devices.")
