"""Apply Django's migrations, so that a database of an earlier release opens without extra steps."""

from django.core.management import call_command
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from registrations.core.db.locks import LONG_TIMEOUT_SECONDS, named_lock


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def migrate_if_pending() -> None:
    """Apply any pending migrations, once any other process that is doing so has finished."""
    with named_lock("migrate", timeout_seconds=LONG_TIMEOUT_SECONDS):
        # With nothing to apply, ``migrate`` would still rebuild every model and check permissions.
        if _has_pending(MigrationExecutor(connection)):
            migrate()


def upgrade_older_database() -> None:
    """Migrate a database that an earlier release made.

    An empty database is left alone. It means that DATABASE_URL is wrong, and a command must fail
    there instead of reporting that there are no records.
    """
    try:
        executor = MigrationExecutor(connection)
    except OperationalError:
        # A command that needs the database reports this itself, and the others still work.
        return
    if executor.loader.applied_migrations and _has_pending(executor):
        migrate_if_pending()


def _has_pending(executor: MigrationExecutor) -> bool:
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))
