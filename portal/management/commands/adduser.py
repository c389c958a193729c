"""``tvws adduser``: create an account, or change an existing one."""

import secrets
from argparse import ArgumentParser
from datetime import date
from typing import Any

from portal.management.base import TvwsCommand
from registrations.accounts.api_keys import issue_key
from registrations.accounts.management import reset_second_factor
from registrations.accounts.users import add_user
from registrations.core.errors import InvalidError
from registrations.organisations.models import Role, Scope


class Command(TvwsCommand):
    help = (
        "Creates a confirmed account and prints its password. For an account that exists, "
        "it sets the role or adds a key."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email", metavar="EMAIL")
        parser.add_argument("--organization", required=True, metavar="NAME")
        parser.add_argument("--role", choices=Role.values, help="registrant by default")
        parser.add_argument(
            "--api-key", action="store_true", help="print a new API key on the last line"
        )
        parser.add_argument("--scope", choices=Scope.values, help="the key's; full by default")
        parser.add_argument(
            "--expires", type=date.fromisoformat, metavar="YYYY-MM-DD", help="the key's last day"
        )
        parser.add_argument(
            "--reset-two-factor",
            action="store_true",
            help="turn off two-factor sign-in, for a user who has lost their phone",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if (options["scope"] or options["expires"]) and not options["api_key"]:
            raise InvalidError("--scope and --expires describe a key, so give --api-key too.")
        password = secrets.token_urlsafe(15)
        user, created = add_user(
            options["email"],
            organisation_name=options["organization"],
            role=options["role"],
            password=password,
        )
        who = f"{user.email}, {user.role} at {user.organisation}"
        if created:
            self.print_lines(f"Created {who}.", f"Password: {password}")
        else:
            self.print_lines(f"{who}, already has an account. Its password is unchanged.")
        if options["reset_two_factor"]:
            reset_second_factor(user.pk, by=None)
            self.print_lines("Its two-factor sign-in is off, until it is set up again.")
        if options["api_key"]:
            key = issue_key(
                user,
                "Made with tvws adduser",
                scope=options["scope"] or Scope.FULL,
                last_day=options["expires"],
                from_shell=True,
            )
            self.print_lines("API key, shown only now:", key)
