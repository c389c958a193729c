"""Creates a home and brings its database up to date, for the commands and the demo."""

import secrets
from dataclasses import replace
from datetime import date
from typing import Any

from django.utils import timezone

from federation.peers.keys import Keyring, load_keyring, signing_key_path, write_private_file
from federation.peers.services import clean_code, clean_name, clean_url
from portal.home import Home, Identity
from portal.server.upgrades import migrate_if_pending
from protection.editions import DEFAULT_EDITION
from registrations.core.errors import RefusalError
from registrations.journal import services as journal
from registrations.journal.models import Entry
from registrations.replication import reader_version

_MAX_YEARS_FROM_DESIGNATION = 20


def set_up_home(
    home: Home, *, code: str, name: str, url: str, edition: str | None, designated: date | None
) -> Identity:
    """Create a home, or update the identity of one that exists. The code can never change.

    An edition or a date of designation that is not given keeps its present value.
    """
    code = clean_code(code)
    name = clean_name(name)
    url = clean_url(url)
    today = timezone.now().date()
    if designated and abs(designated.year - today.year) > _MAX_YEARS_FROM_DESIGNATION:
        raise RefusalError(f"A term cannot have begun on {designated}. Check the year.")
    current = home.identity() or Identity(code, name, url, DEFAULT_EDITION.name)
    if current.demo:
        raise RefusalError(f"{home.path} holds the demo. Set TVWS_HOME to another folder.")
    if current.code != code:
        raise RefusalError(
            f"{home.path} is {current.code}'s home, and its records carry that code. "
            f"Set TVWS_HOME to another folder for {code}."
        )
    identity = replace(
        current.with_url(url),
        name=name,
        edition=edition or current.edition,
        designated=str(designated or current.designated or today),
    )
    create_keys(home)
    prepare_database(code)
    # The identity is written last, because its file marks the home as set up.
    home.write_identity(identity)
    return identity


def create_keys(home: Home) -> None:
    """Create the home's folder, Django secret and signing key, leaving any that exists."""
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_private_file(home.secret_file, secrets.token_urlsafe(50).encode())
    write_private_file(signing_key_path(home.path), Keyring().as_bytes())


def prepare_database(code: str) -> None:
    """Apply any pending migrations. Raise if the database belongs to another administrator."""
    migrate_if_pending()
    with journal.locked(administrator=code) as state:
        # An empty journal has nothing for `reread_after_upgrade` to read again.
        if not Entry.objects.exists():
            state.reader = reader_version()
            state.save(update_fields=["reader"])


def card_of(home: Home) -> dict[str, Any]:
    """Return the card with which another administrator adds this one as a peer."""
    identity = home.require_identity()
    return {
        "code": identity.code,
        "name": identity.name,
        "url": identity.url,
        "public_key": load_keyring(home.path).public_key,
    }
