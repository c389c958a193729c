"""The few reads that devices wait for. Building and planning one costs more than running it."""

from typing import Any

from django.db import Error, connections


def rows(query: str, *values: object) -> list[Any]:
    """As the driver gives them: JSON is text."""
    connection = connections["default"]
    # The query is its own check of the connection, which saves a round trip.
    connection.health_check_done = True
    try:
        return _read(connection, query, values)
    except Error:
        if connection.in_atomic_block:
            raise
        connection.close()
        return _read(connection, query, values)


def _read(connection: Any, query: str, values: tuple[object, ...]) -> list[Any]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # Django's own kind of cursor puts the values into the text, so is never prepared.
            cursor.cursor.close()
            cursor.cursor = connection.Database.Cursor(connection.connection)
        cursor.execute(query, values)
        return list(cursor.fetchall())
