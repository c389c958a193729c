"""Fill the columns that screening searches, and have the existing registrations screened.

Screening flags a registration that is already active, and never holds it.
"""

import math
from typing import Any

from django.db import migrations

from protection.call_signs import call_sign_family

_KINDS_WITH_CALL_SIGNS = (
    "licensed_lpas",
    "temporary_bas",
    "translator_receive_site",
    "licensee_600mhz",
)
_SCATTERED_DEG = 0.1


def fill_new_columns(apps: Any, schema_editor: Any) -> None:
    registrations = apps.get_model("filings", "Registration").objects
    rows = registrations.filter(kind__in=(*_KINDS_WITH_CALL_SIGNS, "event_venue", "wmts"))
    for registration_id, record in list(rows.values_list("id", "record")):
        registrations.filter(id=registration_id).update(
            call_sign=call_sign_family(record.get("call_sign", "")),
            scattered=_is_scattered(record),
        )
    if registrations.exists():
        apps.get_model("notices", "OutboxItem").objects.create(topic="imported")


def _is_scattered(record: dict[str, Any]) -> bool:
    corners = [corner for area in record.get("quadrilaterals") or () for corner in area]
    if record["kind"] == "wmts":
        corners = record["perimeter"]
    places = [(each["latitude"], each["longitude"]) for each in record.get("points") or corners]
    return any(math.dist(places[0], each) > _SCATTERED_DEG for each in places)


class Migration(migrations.Migration):
    dependencies = [("filings", "0002_screening"), ("notices", "0003_screening_topic")]
    operations = [migrations.RunPython(fill_new_columns, migrations.RunPython.noop)]
