"""The format of an export. Each row is a line of JSON, which either store can read."""

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from django.apps.registry import Apps
from django.db import models

FORMAT = 1
MANIFEST = "manifest.json"
# A key file has the same path in an export as in a home.
SIGNING_KEY = "keys/signing.json"
# This key exists only once WSDBA has been used.
WSDBA_KEY = "keys/wsdba.pem"
KEYS = (SIGNING_KEY, WSDBA_KEY)

# Like the keys, these let their reader act as someone else, so they are exported only with them.
_SECRET_TABLES = ("mfa.authenticator",)
_SECRET_COLUMNS = {"wsdba.link": ("credentials",)}
# Django fills the first two apps' tables itself, and sessions are of no use elsewhere.
_EXCLUDED_APPS = ("auth", "contenttypes", "sessions")
_BATCH_SIZE = 500


def tables_of(apps: Apps) -> dict[str, Any]:
    """Return the models that are exported, by the name of each one's file in the archive."""
    return {
        f"tables/{model._meta.label_lower}.jsonl": model
        for model in apps.get_models()
        if model._meta.app_label not in _EXCLUDED_APPS
    }


def unfiltered_manager(model: Any) -> Any:
    """Return a manager of all the model's rows, whatever managers the model itself declares."""
    return model._base_manager


def dump_rows(model: Any, *, with_secrets: bool) -> Iterator[bytes]:
    label = model._meta.label_lower
    if label in _SECRET_TABLES and not with_secrets:
        return
    blanks = {} if with_secrets else dict.fromkeys(_SECRET_COLUMNS.get(label, ()), "")
    fields = model._meta.concrete_fields
    for row in unfiltered_manager(model).order_by("pk").iterator(_BATCH_SIZE):
        cells = {field.attname: _json_value(field, row) for field in fields} | blanks
        yield json.dumps(cells, separators=(",", ":")).encode() + b"\n"


def load_rows(model: Any, lines: Iterable[bytes]) -> int:
    """Insert the rows that `dump_rows` wrote, and return their number."""
    fields = model._meta.concrete_fields
    remaining = map(json.loads, lines)
    count = 0
    while batch := list(islice(remaining, _BATCH_SIZE)):
        unfiltered_manager(model).bulk_create(
            model(**{field.attname: field.to_python(cells[field.attname]) for field in fields})
            for cells in batch
        )
        count += len(batch)
    return count


def _json_value(field: Any, row: models.Model) -> object:
    value = field.value_from_object(row)
    if value is None or isinstance(value, int | float):
        return value
    return field.value_to_string(row)
