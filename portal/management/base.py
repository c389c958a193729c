"""The base class of every ``tvws`` subcommand."""

import sys
from typing import Any, ClassVar

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError

from portal.home import Home
from portal.http.outages import DISK_FULL, is_disk_full
from portal.server.upgrades import upgrade_older_database
from protection.errors import MissingDataError
from registrations.core.db.locks import BUSY_MESSAGE, is_lock_timeout
from registrations.core.errors import RefusalError
from registrations.notices.alarms import open_alarms


class TvwsCommand(BaseCommand):
    """A command that reports a failure with its cause and remedy, and without a traceback."""

    # Django's system checks would import every view.
    requires_system_checks: ClassVar[list[str]] = []  # type: ignore[misc]
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }
    needs_home = True

    @property
    def home(self) -> Home:
        return Home(settings.TVWS_HOME)

    def print_lines(self, *lines: str) -> None:
        for line in lines:
            self.stdout.write(line)
        self.stdout.flush()

    def print_note(self, line: str) -> None:
        """Write to standard error without the colour of an error, leaving the output clean."""
        self.stderr.write(line, style_func=str)

    def print_alarms(self) -> None:
        self.print_lines(*(f"ALARM: {alarm.message}" for alarm in open_alarms()))

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_home:
                self.home.require_identity()
                upgrade_older_database()
            return super().execute(*args, **options)
        except (RefusalError, MissingDataError) as error:
            raise CommandError(str(error)) from error
        except DatabaseError as error:
            if is_lock_timeout(error):
                raise CommandError(f"{BUSY_MESSAGE} Run this again shortly.") from error
            if is_disk_full(error):
                raise CommandError(f"{DISK_FULL} The database said: {error}") from error
            raise CommandError(
                f"The database could not be used: {str(error).strip()}. Check DATABASE_URL."
            ) from error
        except BrokenPipeError:
            sys.exit(1)
        except OSError as error:
            message = f"{error.filename or self.home.path}: {error.strerror or error}."
            if is_disk_full(error):
                message = f"{DISK_FULL} {message}"
            raise CommandError(message) from error
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None
