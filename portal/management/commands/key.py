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
        rotates = options["action"] == "rotate"
        key = key_rotation.rotate() if rotates else key_rotation.replace_key()
        self.say(
            f"Our key is now {fingerprint(key)}. Back it up: an older backup cannot sign for us.",
            "Peers follow by themselves."
            if rotates
            else "Send each peer our card by a channel that you both trust. It must run "
            "“tvws peer add CARD_FILE --replace-key”.",
        )
