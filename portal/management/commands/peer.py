import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.urls import reverse

from federation.fcc.readers.base import decode
from federation.peers import alarms, lost_records, services
from federation.peers.keys import fingerprint
from federation.peers.models import Protocol
from federation.peers.pull import pull
from federation.wsdba import services as wsdba
from portal.management.base import TvwsCommand
from portal.server.provisioning import card_of
from registrations.core.errors import InvalidError
from registrations.core.timestamps import stamp
from registrations.journal.selectors import chain_of

# Those that take a code.
_ACTIONS = {
    "add-wsdba": "add a peer that speaks WSDBA 1.2",
    "remove": "stop exchanging records with a peer",
    "suspend": "take nothing more from a peer, and go on protecting what we have",
    "resume": "end a suspension",
    "resync": "take its log as it now is, though it contradicts what we hold",
    "lost": "print what it has lost and we still protect, as lines of JSON",
}


class Command(TvwsCommand):
    help = "Manages peers. Two administrators federate when each has added the other's card."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("card", help="print our code, name, URL and public key")
        actions.add_parser("list", help="show each peer, and any alarm")
        add = actions.add_parser("add", help="pin a peer's key and start pulling its records")
        add.add_argument("card_file", metavar="CARD_FILE", help="- reads standard input")
        of = {name: actions.add_parser(name, help=does) for name, does in _ACTIONS.items()}
        for each in of.values():
            each.add_argument("code", metavar="CODE")
        old = of["add-wsdba"]
        old.add_argument("--key", required=True, metavar="PEM", help="its certificate or key")
        old.add_argument("--url", default="", help="its RealTimePoll, with any user:password@")
        old.add_argument("--name", default="", help="its code by default")
        for its_parser, flag, does in (
            (add, "--relays-orders", "obey the Commission's orders that it signs, at once"),
            (add, "--replace-key", "pin this key in place of the one that we have"),
            (old, "--replace-key", "pin this key in place of the one that we have"),
            (old, "--allow-sha1", "take signatures that use SHA-1"),
            (old, "--new-password", "replace the password with which it polls us"),
            (of["remove"], "--discard-records", "also delete our copies of its records"),
            (of["lost"], "--keep", "go on protecting it, and clear the alarm"),
            (of["lost"], "--release", "stop protecting it"),
        ):
            its_parser.add_argument(flag, action="store_true", help=does)

    def handle(self, *args: Any, **options: Any) -> None:
        getattr(self, f"_{options['action'].replace('-', '_')}")(**options)

    def _card(self, **_: Any) -> None:
        self.say(json.dumps(card_of(self.home), indent=2))

    def _add(self, card_file: str, relays_orders: bool, replace_key: bool, **_: Any) -> None:
        try:
            card = json.loads(decode(_content_of(card_file)))
        except (ValueError, RecursionError) as error:
            raise InvalidError(
                f"{card_file} is not JSON ({error}). A peer makes its card with “tvws peer card”."
            ) from None
        peer = services.add_peer(card, relays_orders=relays_orders, replace_key=replace_key)
        self.say(
            f"Added {peer.code}, {peer.name}, at {peer.url}.",
            f"Pinned the key {fingerprint(peer.public_key)}.",
            "The Commission's orders that it signs "
            + ("act here at once." if relays_orders else "wait for the administrator."),
            f"Records flow once {peer.code} has added our card too.",
        )

    def _add_wsdba(self, code: str, key: str, **options: Any) -> None:
        names = ("url", "name", "allow_sha1", "replace_key", "new_password")
        pem = decode(_content_of(key)).encode(errors="replace")
        peer, password = wsdba.add_peer(code, pem, **{name: options[name] for name in names})
        self.say(
            f"Added {peer.code}. Take in its latest whole file with “tvws wsdba import FILE”.",
            "Send it our certificate, from “tvws wsdba certificate”.",
        )
        if password:
            self.say(
                f"It can poll {settings.TVWS_URL}{reverse('wsdba_poll')} by HTTP Basic, as "
                f"{peer.code}, with this password, shown only now:",
                password,
            )

    def _list(self, **_: Any) -> None:
        peers = services.active_peers()
        if not peers:
            self.say("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        for peer in peers:
            heard = stamp(peer.last_success) if peer.last_success else "never"
            notes = "  (relays orders)" * peer.relays_orders + "  (suspended)" * peer.suspended
            key = f"key {fingerprint(peer.public_key)}" if peer.speaks == Protocol.LOG else "WSDBA"
            self.say(
                f"{peer.code}  {peer.name}  {peer.url}{notes}",
                f"      serial {chain_of(peer.code).serial}, last pulled {heard}, {key}",
            )
            if peer.last_error:
                self.say(f"      The last pull failed. {peer.last_error}")
        self.say_alarms()

    def _remove(self, code: str, discard_records: bool, **_: Any) -> None:
        count = services.remove_peer(code, discard_records=discard_records)
        fate = (
            "were deleted" if discard_records else "stay protected; --discard-records deletes them"
        )
        self.say(f"Removed {code.upper()}. Our copies of its records ({count:,}) {fate}.")

    def _suspend(self, code: str, **_: Any) -> None:
        peer = services.set_suspended(code, suspended=True)
        self.say(f"{peer.code} is suspended. Its records stay protected, and it still gets ours.")

    def _resume(self, code: str, **_: Any) -> None:
        self.say(f"{services.set_suspended(code, suspended=False).code} is resumed.")

    def _resync(self, code: str, **_: Any) -> None:
        peer = services.get_peer(code)
        if peer.speaks != Protocol.LOG or peer not in services.peers_to_sync():
            raise InvalidError(f"{peer.code} is suspended or removed, or has no signed log.")
        pull(peer, resync=True)
        self.say(f"We follow {peer.code}'s log, at serial {chain_of(peer.code).serial:,}.")
        self.say_alarms()

    def _lost(self, code: str, keep: bool, release: bool, **_: Any) -> None:
        peer = services.get_peer(code)
        if keep and release:
            raise InvalidError("Give --keep or --release, not both.")
        if keep:
            alarms.clear(peer.code, "lost")
            self.say(f"What {peer.code} lost stays protected, until you give --release.")
        elif release:
            released = lost_records.release_lost_records(peer)
            self.say(f"Released {released:,} entries. We hold just what {peer.code} does.")
        else:
            self.say(*(each.text for each in lost_records.unreleased_entries(peer.code)))
            self.stderr.write("Decide with --keep or --release.", style_func=str)


def _content_of(name: str) -> bytes:
    return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
