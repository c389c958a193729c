"""Fills an empty home from an export that this version, or any earlier one, wrote."""

import json
import re
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management.color import no_style
from django.db import Error, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from federation.peers.keys import Jwk, Keyring, signing_key_path, write_private_file
from federation.peers.services import clean_code, clean_url
from federation.peers.verify import verify
from portal.handover import tables
from portal.home import Home, Identity
from portal.server.provisioning import create_keys, prepare_database
from portal.server.upgrades import migrate
from registrations.core.errors import RefusalError
from registrations.incumbents import terrain_store
from registrations.journal import services as journal

# The exceptions that a damaged archive, or a file that is not an export, can cause.
_DAMAGE_ERRORS = (
    BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    LookupError,
    TypeError,
    ValueError,
    ValidationError,
    IntegrityError,
)


class Restored(NamedTuple):
    identity: Identity
    has_key: bool
    # Whether the export had the second-factor seeds and the peers' passwords.
    has_secrets: bool


def restore(home: Home, path: Path, *, url: str | None) -> Restored:
    """Restore an export, and say what it held.

    After a failure, the home and the database are left empty.
    """
    if home.path.exists() and any(home.path.iterdir()):
        raise RefusalError(f"{home.path} is not empty. Set TVWS_HOME to a new folder.")
    url = url and clean_url(url)
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        with ZipFile(path) as archive:
            identity = _restore(archive, home, url)
            # Every export of release 0.1.0 had them.
            has_secrets = json.loads(archive.read(tables.MANIFEST)).get("secrets", True)
            return Restored(identity, tables.SIGNING_KEY in archive.namelist(), has_secrets)
    except BaseException as error:
        connection.close()
        _empty_folder(home.path)
        if isinstance(error, _DAMAGE_ERRORS):
            raise RefusalError(
                f"{path} is damaged, or is not from “tvws export”: {error}. Nothing was restored."
            ) from None
        raise


def _empty_folder(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _restore(archive: ZipFile, home: Home, url: str | None) -> Identity:
    manifest = json.loads(archive.read(tables.MANIFEST))
    executor = MigrationExecutor(connection)
    migrations = [(app, name) for app, name in manifest["migrations"]]
    unknown_migrations = set(migrations) - set(executor.loader.graph.nodes)
    if manifest["format"] > tables.FORMAT or unknown_migrations:
        raise RefusalError("This export is from a later version of TVWS Portal. Upgrade first.")
    if archive.testzip():
        raise BadZipFile("a checksum is wrong")
    if connection.introspection.table_names():
        raise RefusalError("The database that DATABASE_URL names is not empty. Make a new one.")
    identity = Identity(**manifest["administrator"])
    # The settings were read while the home was empty, so they hold placeholders.
    settings.TVWS_CODE = clean_code(identity.code)
    settings.TVWS_EDITION = identity.edition
    with _drop_tables_on_failure():
        # The rows are loaded into the schema that they were exported from, and then migrated.
        _load_tables(archive, executor.migrate(migrations).apps, manifest["rows"])
        # This runs even if nothing is pending, because it also fills the tables of Django's apps.
        migrate()
        prepare_database(identity.code)
        with journal.locked() as state:
            journal.mark_restored(state)
        if connection.vendor == "postgresql":
            # Without statistics, PostgreSQL would scan whole tables where an index would do.
            connection.cursor().execute("VACUUM ANALYZE")
        _copy_files(archive, home, manifest["public_key"])
        for finding in verify():
            if finding.faults and finding.administrator == identity.code:
                raise ValueError(finding.faults[0].rstrip("."))
        identity = identity.with_url(url or identity.url)
        home.write_identity(identity)
    return identity


@contextmanager
def _drop_tables_on_failure() -> Iterator[None]:
    """Drop every PostgreSQL table if the block fails. Use it only on a database that was empty.

    A SQLite database is deleted with the home's other files instead.
    """
    try:
        yield
    except BaseException:
        if connection.vendor == "postgresql":
            # A failure to clean up must not hide the cause.
            with suppress(Error), connection.cursor() as cursor:
                for name in connection.introspection.table_names():
                    cursor.execute(f"DROP TABLE {connection.ops.quote_name(name)} CASCADE")
        raise


def _load_tables(archive: ZipFile, apps: Any, counts: dict[str, int]) -> None:
    models = tables.tables_of(apps)
    with transaction.atomic():
        for name, count in counts.items():
            with archive.open(name) as lines:
                if tables.load_rows(models[name], lines) != count:
                    raise ValueError(f"{name} does not have {count:,} rows")
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
                cursor.execute(statement)


def _copy_files(archive: ZipFile, home: Home, public_key: Jwk) -> None:
    terrain_store.folder().mkdir(exist_ok=True)
    for name in archive.namelist():
        if re.fullmatch(r"terrain/[0-9a-f]{64}\.npy", name):
            archive.extract(name, home.path)
        elif name in tables.KEYS:
            write_private_file(home.path / name, archive.read(name))
    # If the export had no signing key, this makes a new one. It remembers the old public key, so
    # that we can recognise our earlier log at a peer and learn that the backup lacks records.
    write_private_file(signing_key_path(home.path), Keyring(former_keys=[public_key]).as_bytes())
    create_keys(home)
