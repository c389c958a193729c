"""``tvws user``: list, disable, enable and delete accounts."""

import json
from argparse import ArgumentParser
from typing import Any

from portal.management.base import TvwsCommand
from registrations.accounts import management
from registrations.organisations.models import User
from registrations.organisations.selectors import get_user_by_email

_ACTIONS = {
    "disable": "stop an account's sessions and keys at once",
    "enable": "let a disabled account sign in and use its keys again",
    "delete": "delete an account; its organization's registrations stay in force",
}


class Command(TvwsCommand):
    help = "Lists, disables, enables and deletes accounts. “tvws adduser” creates one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        listing = actions.add_parser("list", help="show every account")
        listing.add_argument("--json", action="store_true", help="print a list of objects")
        for name, description in _ACTIONS.items():
            action = actions.add_parser(name, help=description)
            action.add_argument("email", metavar="EMAIL")
            action.add_argument("--reason", default="", help="for the audit trail")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "list":
            self._list(as_json=options["json"])
            return
        user = get_user_by_email(options["email"])
        reason = options["reason"]
        if options["action"] == "delete":
            management.delete_user(user.pk, by=None, reason=reason)
            self.print_lines(
                f"Deleted {user.email}. The registrations of {user.organisation} stay in force."
            )
            return
        disabled = options["action"] == "disable"
        user = management.set_user_disabled(user.pk, disabled=disabled, by=None, reason=reason)
        self.print_lines(f"{user.email} is {options['action']}d.")
        if not (disabled or user.is_active):
            self.print_lines("Its organization is disabled, so it still cannot sign in.")

    def _list(self, *, as_json: bool) -> None:
        accounts = [
            {
                "email": user.email,
                "organization": user.organisation.name,
                "role": user.role,
                "manages": user.manages,
                "active": user.is_active,
            }
            for user in User.objects.select_related("organisation").order_by("email")
        ]
        if as_json:
            self.print_lines(json.dumps(accounts, indent=2))
            return
        for each in accounts:
            state = "" if each["active"] else "  (disabled)"
            self.print_lines(f"{each['email']}  {each['role']}  {each['organization']}{state}")
