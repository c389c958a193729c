"""Saving many rows at once. `bulk_create` spends most of its time making objects and their SQL."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import connections, models

_STORED_AS_THEY_ARE = (models.CharField, models.TextField, models.IntegerField, models.BooleanField)


def insert(
    model: type[models.Model], rows: Sequence[dict[str, Any]], *, updating: Iterable[str] = ()
) -> None:
    """Each row is by attribute name. With ``updating``, one that exists gets those columns."""
    connection = connections["default"]
    quoted = connection.ops.quote_name
    fields: list[Any] = [f for f in model._meta.concrete_fields if f is not model._meta.auto_field]
    names, marks = ", ".join(quoted(f.column) for f in fields), ", ".join(["%s"] * len(fields))
    statement = f"INSERT INTO {quoted(model._meta.db_table)} ({names}) VALUES ({marks})"
    if changed := [quoted(field.column) for field in fields if field.attname in updating]:
        statement += f" ON CONFLICT ({quoted(model._meta.pk.attname)}) DO UPDATE SET "
        statement += ", ".join(f"{column} = excluded.{column}" for column in changed)
    columns = []
    for field in fields:
        default = field.get_default()
        values = [row.get(field.attname, default) for row in rows]
        if values.count(default) == len(values):
            values = [field.get_db_prep_save(default, connection)] * len(values)
        elif not isinstance(field, _STORED_AS_THEY_ARE):
            values = [field.get_db_prep_save(value, connection) for value in values]
        columns.append(values)
    with connection.cursor() as cursor:
        cursor.executemany(statement, list(zip(*columns, strict=True)))
