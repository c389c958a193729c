"""Making a home, and bringing its database up to date."""

import os
import secrets
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.db import transaction

from federation.peers import signing
from portal.home import Home, Identity
from registrations.errors import RefusalError
from registrations.journal import writing as journal


def create_keys(home: Home) -> None:
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_once(home.secret_file, secrets.token_urlsafe(50).encode())
    write_once(signing.key_path(home.path), signing.new_private_key())


def write_once(path: Path, content: bytes) -> None:
    if path.exists():
        return
    path.parent.mkdir(mode=0o700, exist_ok=True)
    draft = path.with_suffix(".new")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    draft.replace(path)


def prepare_database(code: str) -> None:
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    with transaction.atomic():
        journal.claim(code)


def required_identity(home: Home) -> Identity:
    if (identity := home.identity()) is None:
        raise RefusalError(
            f"{home.path} is not set up. Run “tvws setup --code CODE --name NAME --url URL”, "
            "or set TVWS_HOME to a home that is."
        )
    return identity


def card_of(home: Home) -> dict[str, Any]:
    identity = required_identity(home)
    return {
        "code": identity.code,
        "name": identity.name,
        "url": identity.url,
        "public_key": signing.public_key(home.path),
    }
