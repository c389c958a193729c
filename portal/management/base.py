"""What our commands share: they fail with the cause and the remedy, and no traceback."""

import sys
from typing import Any, ClassVar

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError

from portal.home import Home
from portal.server.provisioning import required_identity
from protection.engine import MissingDataError
from registrations.core.db.locks import BUSY_MESSAGE, is_lock_timeout
from registrations.core.errors import RefusalError
from registrations.notices.alarms import open_alarms


class TvwsCommand(BaseCommand):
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

    def say(self, *lines: str) -> None:
        for line in lines:
            self.stdout.write(line)
        self.stdout.flush()

    def say_alarms(self) -> None:
        self.say(*(f"ALARM: {alarm.message}" for alarm in open_alarms()))

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_home:
                required_identity(self.home)
            return super().execute(*args, **options)
        except (RefusalError, MissingDataError) as error:
            raise CommandError(str(error)) from error
        except DatabaseError as error:
            if is_lock_timeout(error):
                raise CommandError(f"{BUSY_MESSAGE} Run this again shortly.") from error
            raise CommandError(
                f"The database could not be used: {str(error).strip()}. Check DATABASE_URL and "
                "the free space. After an upgrade, run “tvws migrate”."
            ) from error
        except BrokenPipeError:
            sys.exit(1)
        except OSError as error:
            raise CommandError(f"{error.filename or self.home.path}: {error.strerror}.") from error
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None
