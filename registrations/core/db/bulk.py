"""Insert many rows at once, without making a model instance for each.

Django's `bulk_create` spends most of its time building instances and their SQL. This makes a new
peer's sync 50% faster (docs/benchmarks.md).
"""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import connections, models

_NEED_NO_CONVERSION = (models.CharField, models.TextField, models.IntegerField, models.BooleanField)

Row = dict[str, Any]


def insert(model: type[models.Model], rows: Sequence[Row], *, updating: Iterable[str] = ()) -> None:
    """Insert rows that are keyed by attribute name. A missing key gets the field's default.

    If a row's primary key exists already, the columns that `updating` names are overwritten.
    No `save()`, `pre_save()` or signal runs, and a callable default is called once for all rows.
    """
    fields = [field for field in model._meta.concrete_fields if field is not model._meta.auto_field]
    columns = [_database_values(field, rows) for field in fields]
    with connections["default"].cursor() as cursor:
        cursor.executemany(_statement(model, fields, updating), list(zip(*columns, strict=True)))


def _statement(model: type[models.Model], fields: list[Any], updating: Iterable[str]) -> str:
    quote = connections["default"].ops.quote_name
    names = ", ".join(quote(field.column) for field in fields)
    placeholders = ", ".join(["%s"] * len(fields))
    statement = f"INSERT INTO {quote(model._meta.db_table)} ({names}) VALUES ({placeholders})"
    updated = [quote(field.column) for field in fields if field.attname in updating]
    if not updated:
        return statement
    assignments = ", ".join(f"{column} = excluded.{column}" for column in updated)
    return f"{statement} ON CONFLICT ({quote(model._meta.pk.attname)}) DO UPDATE SET {assignments}"


def _database_values(field: Any, rows: Sequence[Row]) -> list[Any]:
    """Return one column of the rows, in the form that the database driver takes."""
    connection = connections["default"]
    default = field.get_default()
    values = [row.get(field.attname, default) for row in rows]
    if values.count(default) == len(values):
        return [field.get_db_prep_save(default, connection)] * len(values)
    if isinstance(field, _NEED_NO_CONVERSION):
        return values
    return [field.get_db_prep_save(value, connection) for value in values]
