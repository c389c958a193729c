"""Prepare a database once, and copy it for each test that needs it."""

import shutil
import uuid
from contextlib import closing, contextmanager
from functools import cached_property

import environ
from django.apps import apps
from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import connections, transaction
from django.db.utils import ConnectionHandler

from benchmarks import services
from registrations.journal.models import State


def sqlite_connection(path):
    # A test's database need not survive a power cut.
    options = {"transaction_mode": "IMMEDIATE", "init_command": "PRAGMA synchronous=OFF"}
    return _connection({"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": options})


def postgresql_connection(url):
    usual = connections["default"]
    options = usual.settings_dict["OPTIONS"] if usual.vendor == "postgresql" else {}
    options = options | {"options": "-c synchronous_commit=off"}
    return _connection(environ.Env.db_url_config(url) | {"OPTIONS": options})


def _connection(database_settings):
    return ConnectionHandler({"default": database_settings | {"CONN_MAX_AGE": None}})["default"]


@contextmanager
def as_default(connection):
    """Send this thread's queries to the connection."""
    outer = connections["default"]
    connections["default"] = connection
    try:
        yield
    finally:
        connections["default"] = outer


class SqliteStore:
    """One administrator's SQLite file. Close ``connection`` before a backup or a restore."""

    def __init__(self, path):
        self.path = path
        self.connection = sqlite_connection(path)
        # No other process opens this file, so its rollback journal need not be a file too.
        self.connection.settings_dict["OPTIONS"]["init_command"] += "; PRAGMA journal_mode=MEMORY"

    def copy(self, home, stack):
        """Return a copy of this store in the home."""
        return SqliteStore(shutil.copy(self.path, home.database))

    def back_up(self):
        return self.path.read_bytes()

    def restore(self, backup):
        self.path.write_bytes(backup)


class PostgresqlStore:
    """One administrator's PostgreSQL database, with the same methods as `SqliteStore`."""

    def __init__(self, name, stack):
        self.name = name
        self.connection = postgresql_connection(services.url_of(name))
        self._stack = stack
        self._spare_copies = []

    def copy(self, home, stack):
        """Return a copy of this store, which is the caller's until ``stack`` closes.

        Creating and dropping a database is slow, so a copy is then refilled and used again. This
        store must not change after its first copy.
        """
        if self._spare_copies:
            copy = PostgresqlStore(self._spare_copies.pop(), stack)
            self._rows.replace_all(copy.connection)
        else:
            copy = PostgresqlStore(self.back_up(), stack)
        stack.callback(self._spare_copies.append, copy.name)
        return copy

    @cached_property
    def _rows(self):
        with closing(self.connection):
            return Rows(self.connection)

    def back_up(self):
        return self._stack.enter_context(services.new_database(self.name))

    def restore(self, backup):
        services.create(self.name, backup)


class MigratedDatabases:
    """An empty, migrated store of each kind, made when first needed, for tests to copy."""

    def __init__(self, folder, stack):
        self._folder = folder
        self._stack = stack

    @cached_property
    def sqlite(self):
        return _migrated(SqliteStore(self._folder / "migrated.sqlite3"))

    @cached_property
    def postgresql(self):
        name = self._stack.enter_context(services.new_database())
        return _migrated(PostgresqlStore(name, self._stack))


def _migrated(store):
    with closing(store.connection), as_default(store.connection):
        call_command("migrate", verbosity=0, skip_checks=True)
    return store


class Rows:
    """The rows of a database, apart from those that its migrations made."""

    def __init__(self, connection):
        models = set(apps.get_models()) - {ContentType, Permission}
        self._by_table = {}
        with connection.cursor() as cursor:
            for table in sorted(model._meta.db_table for model in models):
                cursor.execute(f"SELECT * FROM {table}")
                self._by_table[table] = cursor.fetchall()

    def insert(self, connection):
        """Insert the rows. Call this in a transaction, which defers the checks of foreign keys."""
        with connection.cursor() as cursor:
            for table, rows in self._by_table.items():
                for row in rows:
                    placeholders = ", ".join(["%s"] * len(row))
                    cursor.execute(f"INSERT INTO {table} VALUES ({placeholders})", row)

    def replace_all(self, connection):
        """Make these the only rows in a PostgreSQL database."""
        with as_default(connection), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("; ".join(f"DELETE FROM {table}" for table in self._by_table))
            self.insert(connection)


class Snapshot:
    """The rows in Django's test database, and the terrain files in the home."""

    def __init__(self, home):
        self._rows = Rows(connections["default"])
        self._terrain = {path.name: path.read_bytes() for path in home.path.glob("terrain/*")}

    def restore(self, home):
        """Copy the snapshot into an empty database and home."""
        (home.path / "terrain").mkdir(exist_ok=True)
        for name, content in self._terrain.items():
            (home.path / "terrain" / name).write_bytes(content)
        with transaction.atomic():
            self._rows.insert(connections["default"])
        # With the old values, this process would take an earlier test's indexes to be current.
        State.objects.update(generation=uuid.uuid4(), credentials=uuid.uuid4())
