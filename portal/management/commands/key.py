"""``tvws key``: rotate or replace our signing key."""

from argparse import ArgumentParser
from typing import Any

from federation.peers import key_rotation
from federation.peers.keys import fingerprint
from portal.management.base import TvwsCommand


class Command(TvwsCommand):
    help = "Changes the key that signs our log. The server may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("rotate", help="the old key vouches for the new, and peers follow")
        actions.add_parser("replace", help="for a lost or stolen key: peers must pin the new one")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "rotate":
            key = key_rotation.rotate()
            next_step = "Peers follow by themselves."
        else:
            key = key_rotation.replace_key()
            next_step = (
                "Send each peer our card by a channel that you both trust. It must run "
                "“tvws peer add CARD_FILE --replace-key”."
            )
        self.print_lines(
            f"Our key is now {fingerprint(key)}. Back it up: an older backup cannot sign for us.",
            next_step,
        )
