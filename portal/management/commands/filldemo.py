from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from federation.peers.services import add_peer
from portal.demo.fill import fill
from portal.home import Home
from portal.management.base import TvwsCommand
from portal.server.provisioning import card_of, prepare_database, required_identity
from registrations.core.errors import RefusalError


class Command(TvwsCommand):
    help = "A step of “tvws serve --demo”, which runs it once in each of the demo's two homes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("peer_home", type=Path)

    def handle(self, *args: Any, **options: Any) -> None:
        identity = required_identity(self.home)
        if not identity.demo:
            raise RefusalError(f"{self.home.path} is not a demo, so it gets no made-up data.")
        prepare_database(identity.code)
        fill()
        add_peer(card_of(Home(options["peer_home"])), relays_orders=True)
