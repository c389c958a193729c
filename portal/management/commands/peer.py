"""``tvws peer``: add, list, suspend and remove peers."""

import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.urls import reverse

from federation.fcc.readers.base import decode
from federation.peers import lost_records, services
from federation.peers.keys import fingerprint
from federation.peers.models import Protocol
from federation.sync import resync
from federation.wsdba import services as wsdba
from portal.management.base import TvwsCommand
from portal.server.provisioning import card_of
from registrations.core.errors import InvalidError
from registrations.core.timestamps import stamp
from registrations.journal.actions import Subject, record_action
from registrations.journal.selectors import chain_of

_REPLACE_KEY_HELP = "pin this key in place of the one that we have"


class Command(TvwsCommand):
    help = "Manages peers. Two administrators federate when each has added the other's card."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("card", help="print our code, name, URL and public key")
        actions.add_parser("list", help="show each peer, and any alarm")

        add = actions.add_parser("add", help="pin a peer's key and start pulling its records")
        add.add_argument("card_file", metavar="CARD_FILE", help="- reads standard input")
        _add_flag(add, "--relays-orders", "apply at once the Commission's orders that it signs")
        _add_flag(add, "--replace-key", _REPLACE_KEY_HELP)

        add_wsdba = _add_peer_action(actions, "add-wsdba", "add a peer that speaks WSDBA 1.2")
        add_wsdba.add_argument("--key", required=True, metavar="PEM", help="its certificate or key")
        add_wsdba.add_argument(
            "--url", default="", help="the URL of its RealTimePoll, with any user:password@"
        )
        add_wsdba.add_argument("--name", default="", help="its name; its code by default")
        _add_flag(add_wsdba, "--replace-key", _REPLACE_KEY_HELP)
        _add_flag(add_wsdba, "--allow-sha1", "accept signatures that use SHA-1")
        _add_flag(add_wsdba, "--new-password", "replace the password with which it polls us")

        remove = _add_peer_action(actions, "remove", "stop exchanging records with a peer")
        _add_flag(remove, "--discard-records", "also delete our copies of its records")

        _add_peer_action(actions, "suspend", "stop pulling from a peer, and keep our copies")
        _add_peer_action(actions, "resume", "end a suspension")
        _add_peer_action(actions, "resync", "accept a peer's log, even if it contradicts our copy")

        lost = _add_peer_action(
            actions, "lost", "print the entries that a peer has lost and we still protect, as JSON"
        )
        _add_flag(lost, "--keep", "go on protecting them, and clear the alarm")
        _add_flag(lost, "--release", "stop protecting them")

    def handle(self, *args: Any, **options: Any) -> None:
        # Each action has a method of the same name.
        method = getattr(self, "_" + options["action"].replace("-", "_"))
        method(**options)

    def _card(self, **_: Any) -> None:
        self.print_lines(json.dumps(card_of(self.home), indent=2))

    def _add(self, card_file: str, relays_orders: bool, replace_key: bool, **_: Any) -> None:
        try:
            card = json.loads(decode(_read_file_or_stdin(card_file)))
        except (ValueError, RecursionError) as error:
            raise InvalidError(
                f"{card_file} is not JSON ({error}). A peer makes its card with “tvws peer card”."
            ) from None
        peer = services.add_peer(card, relays_orders=relays_orders, replace_key=replace_key)
        orders_note = "act here at once" if relays_orders else "wait for the administrator"
        self.print_lines(
            f"Added {peer.code}, {peer.name}, at {peer.url}.",
            f"Pinned the key {fingerprint(peer.public_key)}.",
            f"The Commission's orders that it signs {orders_note}.",
            f"Records flow once {peer.code} has added our card too.",
        )

    def _add_wsdba(self, code: str, key: str, **options: Any) -> None:
        names = ("url", "name", "allow_sha1", "replace_key", "new_password")
        pem = decode(_read_file_or_stdin(key)).encode(errors="replace")
        peer, password = wsdba.add_peer(code, pem, **{name: options[name] for name in names})
        self.print_lines(
            f"Added {peer.code}. Take in its latest whole file with “tvws wsdba import FILE”.",
            "Send it our certificate, from “tvws wsdba certificate”.",
        )
        if password:
            self.print_lines(
                f"It can poll {settings.TVWS_URL}{reverse('wsdba_poll')} by HTTP Basic, as "
                f"{peer.code}, with this password, shown only now:",
                password,
            )

    def _list(self, **_: Any) -> None:
        peers = services.active_peers()
        if not peers:
            self.print_lines("There are no peers. Add one with “tvws peer add CARD_FILE”.")
        for peer in peers:
            last_pull = stamp(peer.last_success) if peer.last_success else "never"
            notes = "  (relays orders)" if peer.relays_orders else ""
            if peer.suspended:
                notes += "  (suspended)"
            key = f"key {fingerprint(peer.public_key)}" if peer.speaks == Protocol.LOG else "WSDBA"
            self.print_lines(
                f"{peer.code}  {peer.name}  {peer.url}{notes}",
                f"      serial {chain_of(peer.code).serial}, last pulled {last_pull}, {key}",
            )
            if peer.last_error:
                self.print_lines(f"      The last pull failed. {peer.last_error}")
        self.print_alarms()

    def _remove(self, code: str, discard_records: bool, **_: Any) -> None:
        count = services.remove_peer(code, discard_records=discard_records)
        if discard_records:
            fate = "were deleted"
        else:
            fate = "stay protected; --discard-records deletes them"
        self.print_lines(f"Removed {code.upper()}. Our copies of its records ({count:,}) {fate}.")

    def _suspend(self, code: str, **_: Any) -> None:
        peer = services.set_suspended(code, suspended=True)
        self.print_lines(
            f"{peer.code} is suspended. Its records stay protected, and it still gets ours."
        )

    def _resume(self, code: str, **_: Any) -> None:
        self.print_lines(f"{services.set_suspended(code, suspended=False).code} is resumed.")

    def _resync(self, code: str, **_: Any) -> None:
        peer = services.get_peer(code)
        self.print_lines(resync(peer))
        record_action(Subject.PEER, peer, "resynced", by=None)
        self.print_alarms()

    def _lost(self, code: str, keep: bool, release: bool, **_: Any) -> None:
        peer = services.get_peer(code)
        if keep and release:
            raise InvalidError("Give --keep or --release, not both.")
        if keep:
            lost_records.keep_lost_records(peer)
            self.print_lines(f"What {peer.code} lost stays protected, until you give --release.")
        elif release:
            released = lost_records.release_lost_records(peer)
            self.print_lines(f"Released {released:,} entries. We hold just what {peer.code} does.")
        else:
            self.print_lines(*(each.text for each in lost_records.unreleased_entries(peer.code)))
            self.print_note("Decide with --keep or --release.")


def _add_peer_action(actions: Any, name: str, description: str) -> ArgumentParser:
    """Add an action that takes a peer's code."""
    parser: ArgumentParser = actions.add_parser(name, help=description)
    parser.add_argument("code", metavar="CODE")
    return parser


def _add_flag(parser: ArgumentParser, flag: str, description: str) -> None:
    parser.add_argument(flag, action="store_true", help=description)


def _read_file_or_stdin(name: str) -> bytes:
    return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
