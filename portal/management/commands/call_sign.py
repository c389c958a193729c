"""``tvws call-sign``: list call signs, and vouch for an organisation's or refuse it."""

from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from registrations.accounts import call_signs
from registrations.organisations.models import CallSignProof
from registrations.organisations.selectors import get_organisation_by_name

_DECISIONS = {
    "prove": "vouch that the organization holds it",
    "refuse": "refuse a request, or take a proof back",
}


class Command(TvwsCommand):
    help = "Decides which organization holds a call sign. Its registrations are screened again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        actions.add_parser("list", help="show every request and proof")
        for name, description in _DECISIONS.items():
            action = actions.add_parser(name, help=description)
            action.add_argument("call_sign", metavar="CALL_SIGN")
            action.add_argument(
                "--organization",
                required=True,
                metavar="NAME",
                help="its name or, if several share that, a member's e-mail address",
            )
            action.add_argument("--reason", required=True, metavar="TEXT", help="how you know")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "list":
            for proof in CallSignProof.objects.select_related("organisation"):
                self.print_lines(f"{proof}: {proof.status}. {proof.explanation}")
            return
        proof = call_signs.decide_unasked(
            options["call_sign"],
            get_organisation_by_name(options["organization"]),
            proved=options["action"] == "prove",
            by=None,
            reason=options["reason"],
        )
        self.print_lines(f"{proof.call_sign} is {proof.status} for {proof.organisation}.")
