"""Writes an export: a consistent copy of the database, even while the server is running."""

import json
import os
import socket
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from django.apps import apps
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.urls import reverse
from django.utils import timezone

from federation.peers.keys import load_keyring
from federation.peers.messages import URL_PREFIX
from federation.peers.verify import consistent_read
from portal.handover import tables
from portal.home import Home
from registrations.core.errors import RefusalError
from registrations.core.timestamps import stamp
from registrations.incumbents import terrain_store
from registrations.incumbents.selectors import current_dataset


def export(home: Home, path: Path, *, with_key: bool) -> dict[str, Any]:
    """Write an export and return its manifest.

    The file appears only once it is complete, and only its owner can read it.
    """
    if path.exists() and not _may_overwrite(path):
        raise RefusalError(f"{path} exists, and is not an earlier export. Name another file.")
    if not path.parent.is_dir():
        raise RefusalError(f"There is no folder {path.parent}.")
    with TemporaryDirectory(dir=path.parent, prefix=".export-") as scratch:
        temporary = Path(scratch) / path.name
        temporary.touch(0o600)
        with ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=3) as archive:
            manifest = _write_archive(archive, home, with_key)
        with temporary.open("rb") as stream:
            os.fsync(stream.fileno())
        temporary.replace(path)
    return manifest


def _write_archive(archive: ZipFile, home: Home, with_key: bool) -> dict[str, Any]:
    identity = home.require_identity()
    migrations = MigrationExecutor(connection).loader.graph.leaf_nodes()
    counts = {}
    with consistent_read():
        for name, model in tables.tables_of(apps).items():
            counts[name] = _write_table(archive, name, model, with_secrets=with_key)
        for tile in {each["id"] for each in current_dataset().terrain}:
            archive.write(terrain_store.folder() / f"{tile}.npy", f"terrain/{tile}.npy")
    for name in tables.KEYS:
        if with_key and (home.path / name).exists():
            archive.write(home.path / name, name)
    manifest = {
        "format": tables.FORMAT,
        "exported": stamp(timezone.now()),
        "administrator": asdict(identity),
        "public_key": load_keyring(home.path).public_key,
        "addresses": _addresses(identity.url),
        "migrations": migrations,
        "rows": counts,
        "secrets": with_key,
    }
    archive.writestr(tables.MANIFEST, json.dumps(manifest, indent=2))
    return manifest


def _write_table(archive: ZipFile, name: str, model: Any, *, with_secrets: bool) -> int:
    """Write a model's rows, and return their number."""
    count = 0
    with archive.open(name, "w", force_zip64=True) as member:
        for line in tables.dump_rows(model, with_secrets=with_secrets):
            member.write(line)
            count += 1
    return count


def _addresses(url: str) -> dict[str, list[str]]:
    """Return the IP addresses and URLs used to access the database, as 15.715(j) requires."""
    try:
        found = socket.getaddrinfo(urlsplit(url).hostname, None)
    except OSError:
        found = []
    paths = ("/", reverse("api:explorer"), reverse("paws"), f"/{URL_PREFIX}")
    ips = {str(socket_address[0]) for *_, socket_address in found}
    return {"urls": [url + path for path in paths], "ips": sorted(ips)}


def _may_overwrite(path: Path) -> bool:
    """Return whether the path holds an earlier export or an empty file."""
    try:
        with ZipFile(path) as archive:
            return tables.MANIFEST in archive.namelist()
    except (OSError, BadZipFile):
        return path.is_file() and not path.stat().st_size
