import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from federation.fcc.reading import decode
from federation.peers import services, signing
from portal.management.base import TvwsCommand
from portal.provisioning import card_of
from registrations.errors import InvalidError
from registrations.journal.reading import chain_of
from registrations.notices.alarms import open_alarms
from registrations.times import stamp


class Command(TvwsCommand):
    help = "Manages peers. Two administrators federate when each has added the other's card."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("card", help="print our code, name, URL and public key")
        add = actions.add_parser("add", help="pin a peer's key and start pulling its records")
        add.add_argument("card_file", metavar="CARD_FILE", help="- reads standard input")
        add.add_argument(
            "--relays-orders",
            action="store_true",
            help="the Commission's staff work there: obey its directives and decisions at once",
        )
        actions.add_parser("list", help="show each peer, and any alarm")
        remove = actions.add_parser("remove", help="stop exchanging records with a peer")
        remove.add_argument("code", metavar="CODE")
        remove.add_argument(
            "--discard-records", action="store_true", help="also delete our copies of its records"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        match options["action"]:
            case "card":
                self.say(json.dumps(card_of(self.home), indent=2))
            case "add":
                self._add(options["card_file"], options["relays_orders"])
            case "list":
                self._list()
            case "remove":
                self._remove(options["code"], options["discard_records"])

    def _add(self, name: str, relays_orders: bool) -> None:
        content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        try:
            card = json.loads(decode(content))
        except (ValueError, RecursionError) as error:
            raise InvalidError(
                f"{name} is not JSON ({error}). A peer makes its card with “tvws peer card”."
            ) from None
        peer = services.add_peer(card, relays_orders=relays_orders)
        self.say(
            f"Added {peer.code}, {peer.name}, at {peer.url}.",
            f"Pinned the key {signing.fingerprint(peer.public_key)}.",
            "The Commission's orders that it signs "
            + ("act here at once." if relays_orders else "wait for the administrator."),
            f"Records flow once {peer.code} has added our card too.",
        )

    def _list(self) -> None:
        peers = services.active_peers()
        if not peers:
            self.say("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        for peer in peers:
            heard = stamp(peer.last_success) if peer.last_success else "never"
            self.say(
                f"{peer.code}  {peer.name}  {peer.url}" + "  (relays orders)" * peer.relays_orders,
                f"      serial {chain_of(peer.code).serial}, last pulled {heard}, "
                f"key {signing.fingerprint(peer.public_key)}",
            )
            if peer.last_error:
                self.say(f"      The last pull failed. {peer.last_error}")
        self.say(*(f"ALARM: {alarm.message}" for alarm in open_alarms()))

    def _remove(self, code: str, discard: bool) -> None:
        count = services.remove_peer(code, discard_records=discard)
        fate = "were deleted" if discard else "stay protected; --discard-records deletes them"
        self.say(f"Removed {code.upper()}. Our copies of its records ({count:,}) {fate}.")
