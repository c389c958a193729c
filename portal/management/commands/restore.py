"""``tvws restore``: fill an empty home from an export."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.handover.restore import restore
from portal.management.base import TvwsCommand


class Command(TvwsCommand):
    help = "Fills an empty home from a file that “tvws export” wrote. It needs no set-up."
    needs_home = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--url", help="the administrator's new URL, if it changes")

    def handle(self, *args: Any, **options: Any) -> None:
        identity, had_key, had_secrets = restore(self.home, options["file"], url=options["url"])
        if had_key:
            key_note = (
                "It has the same key, so its peers carry on. "
                "Stop the old server before you start it."
            )
        else:
            key_note = (
                "It has a new key. Each peer must add the card that “tvws peer card” prints "
                "here, with --replace-key."
            )
        self.print_lines(
            f"{identity.code} is restored in {self.home.path}, to be reached at {identity.url}.",
            key_note,
            "If this backup is old, “tvws sync” says so, and its peers protect what it has lost.",
        )
        if not had_secrets:
            self.print_lines(
                "It was exported without --with-key, so it has no second-factor seeds and no "
                "peers' passwords. Everyone must set up two-factor sign-in again. Give each WSDBA "
                "peer's password again, with “tvws peer add-wsdba CODE --key PEM --url URL”."
            )
