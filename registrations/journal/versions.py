"""The one row that a process reads to learn whether what it holds in memory is still true."""

import uuid
from typing import NamedTuple

from django.db import Error, connections

from registrations.journal.models import State


class Version(NamedTuple):
    generation: object = None
    revision: int = 0
    credentials: object = None


# Written out, since building a query costs several times more than running this one.
_QUERY = f"SELECT {', '.join(Version._fields)} FROM {State._meta.db_table}"


def current_version() -> Version:
    connection = connections["default"]
    # This query is its own check of the connection, which saves each device a round trip.
    connection.health_check_done = True
    try:
        return _read()
    except Error:
        if connection.in_atomic_block:
            raise
        connection.close()
        return _read()


def _read() -> Version:
    with connections["default"].cursor() as cursor:
        cursor.execute(_QUERY)
        return Version(*cursor.fetchone() or ())


def forget_credentials() -> None:
    """It takes the journal's lock, so call it before changing any row."""
    State.objects.update(credentials=uuid.uuid4())
