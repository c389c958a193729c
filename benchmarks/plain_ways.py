"""Run the product with one optimization replaced by the plain way, to measure what it gains.

`python -m benchmarks.plain_ways NAME COMMAND...` runs a `tvws` command like that, and then prints
how many seconds it took. As a web application, this module takes the name from the environment
variable PLAIN_WAY.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any
from unittest.mock import patch

import django
from django.core.management import call_command
from django.db import models

# The name that replaces nothing.
OPTIMIZED = "optimized"


def _replace(target: str, replacement: object) -> None:
    """Patch `target` for the life of the process, or fail if it no longer exists."""
    patch(target, replacement).start()


def answer_on_any_thread() -> None:
    _replace("portal.server.fast_lane.FastLane.run", lambda _, work: work())


def read_version_for_each_request() -> None:
    from registrations.journal.versions import current_version

    _replace("portal.paws.views.version_since", lambda _: current_version())


def insert_with_bulk_create() -> None:
    def insert(model: Any, rows: Sequence[dict[str, Any]], *, updating: Iterable[str] = ()) -> None:
        fields: list[models.Field[Any, Any]] = model._meta.concrete_fields
        names = {field.attname for field in fields}
        objects = [model(**{name: row[name] for name in names & row.keys()}) for row in rows]
        updated = [field.name for field in fields if field.attname in updating]
        model.objects.bulk_create(
            objects,
            update_conflicts=bool(updated),
            update_fields=updated,
            unique_fields=["pk"] if updated else None,
        )

    _replace("registrations.core.db.bulk.insert", insert)


def validate_without_shortcuts() -> None:
    from rest_framework.serializers import CharField, Serializer

    _replace("registrations.core.fields.Fields._shortcut_steps", [])
    _replace("registrations.core.fields.Fields.run_validators", Serializer.run_validators)
    _replace("registrations.core.fields._ShortcutField.run_validation", CharField.run_validation)


def build_a_serializer_for_each_use() -> None:
    from registrations.core.fields import _shared_serializer

    _replace("registrations.core.fields._shared_serializer", _shared_serializer.__wrapped__)


PLAIN_WAYS: dict[str, Callable[[], None]] = {
    OPTIMIZED: lambda: None,
    "fast_lane": answer_on_any_thread,
    "shared_reads": read_version_for_each_request,
    "bulk": insert_with_bulk_create,
    "shortcuts": validate_without_shortcuts,
    "shared_serializers": build_a_serializer_for_each_use,
}


def _set_up(name: str) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    PLAIN_WAYS[name]()


def make_application() -> Any:
    _set_up(os.environ["PLAIN_WAY"])
    from portal.wsgi import application

    return application


if __name__ == "__main__":
    _set_up(sys.argv[1])
    started = time.monotonic()
    call_command(*sys.argv[2:])
    print(time.monotonic() - started)
