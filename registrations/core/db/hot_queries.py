"""Raw SQL for the few small reads that devices wait for.

The ORM takes longer to build such a query than the database takes to run it. docs/benchmarks.md
measures the gain.
"""

from typing import Any

from django.db import connections


def rows(query: str) -> list[Any]:
    """Run a query, and return its rows as the driver gives them, with no field's conversions."""
    with connections["default"].cursor() as cursor:
        cursor.execute(query)
        return list(cursor.fetchall())
