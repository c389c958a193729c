from argparse import ArgumentParser
from dataclasses import replace
from datetime import date
from typing import Any

from django.utils import timezone

from federation.peers.services import clean_code, clean_name, clean_url
from portal.home import Identity
from portal.management.base import TvwsCommand
from portal.server.provisioning import create_keys, prepare_database
from protection.editions import DEFAULT_EDITION, EDITIONS
from registrations.core.errors import RefusalError


class Command(TvwsCommand):
    help = "Creates the home that TVWS_HOME names. Safe to repeat; never replaces a key."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--code", required=True, help="four letters, unique among peers")
        parser.add_argument("--name", required=True, help="shown on every page")
        parser.add_argument("--url", required=True, help="where users and peers reach it")
        parser.add_argument("--edition", choices=EDITIONS, help="of the rule; 2010 by default")
        parser.add_argument(
            "--designated",
            type=date.fromisoformat,
            metavar="YYYY-MM-DD",
            help="when its five-year term began; the day of the first set-up by default",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        old = self.home.identity()
        identity = Identity(
            code=clean_code(options["code"]),
            name=clean_name(options["name"]),
            url=clean_url(options["url"]),
            edition=options["edition"] or (old.edition if old else DEFAULT_EDITION.name),
            designated=_designated(options["designated"], old),
        )
        if old:
            identity = replace(identity, url=old.url, moved=old.moved).at(identity.url)
        if old and old.demo:
            raise RefusalError(f"{self.home.path} holds the demo. Set TVWS_HOME to another folder.")
        if old and old.code != identity.code:
            raise RefusalError(
                f"{self.home.path} is {old.code}'s home, and its records carry that code. "
                f"Set TVWS_HOME to another folder for {identity.code}."
            )
        create_keys(self.home)
        prepare_database(identity.code)
        self.home.write_identity(identity)
        self.say(f"{identity.code} is set up in {self.home.path}, on edition {identity.edition}.")
        if not old:
            self.say("Next: “tvws load” for stations and terrain, then “tvws serve”.")
        elif old != identity:
            if old.edition != identity.edition:
                self.say("Records of kinds that this edition lacks are kept, and protect nothing.")
            self.say("Restart “tvws serve”. Peers follow a new URL by themselves.")


def _designated(given: date | None, old: Identity | None) -> str:
    today = timezone.now().date()
    if given and abs(given.year - today.year) > 20:
        raise RefusalError(f"A term cannot have begun on {given}. Check the year.")
    return str(given or (old and old.designated) or today)
