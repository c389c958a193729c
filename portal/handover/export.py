"""Writing the file. It is one moment of the database, even while the server runs."""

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
from portal.server.provisioning import required_identity
from registrations.core.errors import RefusalError
from registrations.core.timestamps import stamp
from registrations.incumbents import terrain_store
from registrations.incumbents.selectors import current_dataset


def export(home: Home, path: Path, *, with_key: bool) -> dict[str, Any]:
    """Gives the manifest. The file appears only when it is whole, readable by its owner alone."""
    if path.exists() and not _is_export(path):
        raise RefusalError(f"{path} exists, and is not an earlier export. Name another file.")
    if not path.parent.is_dir():
        raise RefusalError(f"There is no folder {path.parent}.")
    with TemporaryDirectory(dir=path.parent, prefix=".export-") as scratch:
        draft = Path(scratch) / path.name
        draft.touch(0o600)
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as archive:
            manifest = _write(archive, home, with_key)
        with draft.open("rb") as stream:
            os.fsync(stream.fileno())
        draft.replace(path)
    return manifest


def _write(archive: ZipFile, home: Home, with_key: bool) -> dict[str, Any]:
    identity, executor = required_identity(home), MigrationExecutor(connection)
    migrations = executor.loader.graph.leaf_nodes()
    if executor.migration_plan(migrations):
        raise RefusalError("The database is from an earlier version. Run “tvws migrate” first.")
    counts = {}
    with consistent_read():
        for name, model in tables.tables_of(apps).items():
            with archive.open(name, "w", force_zip64=True) as member:
                counts[name] = sum(bool(member.write(line)) for line in tables.lines_of(model))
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
    }
    archive.writestr(tables.MANIFEST, json.dumps(manifest, indent=2))
    return manifest


def _addresses(url: str) -> dict[str, list[str]]:
    """15.715(j): the IP addresses and URLs used to access the database."""
    try:
        found = socket.getaddrinfo(urlsplit(url).hostname, None)
    except OSError:
        found = []
    paths = ("/", reverse("api:explorer"), reverse("paws"), f"/{URL_PREFIX}")
    return {"urls": [url + path for path in paths], "ips": sorted({str(e[4][0]) for e in found})}


def _is_export(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return tables.MANIFEST in archive.namelist()
    except (OSError, BadZipFile):
        return path.is_file() and not path.stat().st_size
