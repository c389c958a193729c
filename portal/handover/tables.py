"""Rows as lines of JSON, by column, so that they pass between SQLite and PostgreSQL."""

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from django.apps.registry import Apps
from django.db import models

FORMAT = 1
MANIFEST = "manifest.json"
# As they are named in a home. The second exists only once WSDBA has been used.
SIGNING_KEY, WSDBA_KEY = KEYS = "keys/signing.json", "keys/wsdba.pem"

# Django fills these itself, or they are of no use elsewhere.
_LEFT_OUT = ("auth", "contenttypes", "sessions")
_ROWS_AT_ONCE = 500


def tables_of(apps: Apps) -> dict[str, Any]:
    """Each model, by the name of its member in the file."""
    return {
        f"tables/{model._meta.label_lower}.jsonl": model
        for model in apps.get_models()
        if model._meta.app_label not in _LEFT_OUT
    }


def lines_of(model: Any) -> Iterator[bytes]:
    fields = model._meta.concrete_fields
    for row in model._base_manager.order_by("pk").iterator(_ROWS_AT_ONCE):
        cells = {field.attname: _cell(field, row) for field in fields}
        yield json.dumps(cells, separators=(",", ":")).encode() + b"\n"


def fill(model: Any, lines: Iterable[bytes]) -> int:
    fields, remaining, count = model._meta.concrete_fields, map(json.loads, lines), 0
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        model._base_manager.bulk_create(
            model(**{field.attname: field.to_python(cells[field.attname]) for field in fields})
            for cells in batch
        )
        count += len(batch)
    return count


def _cell(field: Any, row: models.Model) -> object:
    value = field.value_from_object(row)
    return value if value is None or isinstance(value, int | float) else field.value_to_string(row)
