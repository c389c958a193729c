"""Making a home, and bringing its database up to date."""

import secrets
from typing import Any

from django.core.management import call_command

from federation.peers.keys import Keyring, load_keyring, signing_key_path, write_private_file
from portal.home import Home, Identity
from registrations.core.db.locks import LONG_TIMEOUT_SECONDS, named_lock
from registrations.core.errors import RefusalError
from registrations.journal import services as journal
from registrations.journal.models import Entry
from registrations.replication import reader_version


def create_keys(home: Home) -> None:
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_private_file(home.secret_file, secrets.token_urlsafe(50).encode())
    write_private_file(signing_key_path(home.path), Keyring().as_bytes())


def prepare_database(code: str) -> None:
    # Another server on the same database may be in the middle of a long migration.
    with named_lock("migrate", timeout_seconds=LONG_TIMEOUT_SECONDS):
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    with journal.locked(administrator=code) as state:
        if not Entry.objects.exists():
            state.reader = reader_version()
            state.save(update_fields=["reader"])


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
        "public_key": load_keyring(home.path).public_key,
    }
