"""Correct an imported station, link or base station after a claim of inaccuracy (15.715(i)).

A correction has two steps. Preparing it may compute a contour, so that runs before the journal's
lock is taken. The function that it yields then saves it under the lock. Throughout, ``what`` is
"station" or "facility", and ``key`` is the item's public id. An item that the source omits is added
by a correction that has no source row.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db.models import F
from django.utils.text import slugify
from rest_framework import serializers

from protection.channels import BROADCAST_CHANNELS
from protection.stations import Modulation, Service, Station
from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import (
    CallSign,
    Fields,
    Number,
    Record,
    declared_fields,
    read_fields,
)
from registrations.incumbents import succession
from registrations.incumbents.changes import change_of, keep_history
from registrations.incumbents.models import (
    Correction,
    Dataset,
    Licence,
    Transmitter,
    station_from_json,
    station_to_json,
)
from registrations.incumbents.selectors import corrections_in_force, current_transmitters
from registrations.incumbents.services import build_transmitter, load_lock
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.models import Topic

# A function that saves, under the journal's lock, a change that was prepared outside it.
PreparedChange = Callable[[journal.Change], None]


def _number(lowest: float, highest: float, label: str, *, null: bool = False) -> Number:
    return Number(min_value=lowest, max_value=highest, label=label, required=False, allow_null=null)


class StationChanges(Fields):
    call_sign = CallSign(required=False)
    channel = serializers.IntegerField(
        min_value=BROADCAST_CHANNELS[0], max_value=BROADCAST_CHANNELS[-1], required=False
    )
    modulation = serializers.ChoiceField([each.value for each in Modulation], required=False)
    latitude = _number(-90, 90, "Latitude")
    longitude = _number(-180, 180, "Longitude")
    erp_kw = _number(0.0001, 10_000, "Power (ERP, kW)", null=True)
    rcamsl_m = _number(-100, 9000, "Antenna above sea level (m)", null=True)
    rcagl_m = _number(0, 1000, "Antenna above ground (m)", null=True)
    haat_m = _number(-3000, 5000, "Antenna above average terrain (m)", null=True)
    rotation_deg = _number(0, 360, "Rotation of the pattern (degrees)")


class FacilityChanges(Fields):
    channel = serializers.IntegerField(
        min_value=BROADCAST_CHANNELS[0], max_value=BROADCAST_CHANNELS[-1], required=False
    )
    latitude = _number(-90, 90, "Latitude")
    longitude = _number(-180, 180, "Longitude")
    transmitter_latitude = _number(-90, 90, "Transmitter's latitude")
    transmitter_longitude = _number(-180, 180, "Transmitter's longitude")


class OmittedStation(StationChanges):
    facility_id = serializers.IntegerField(min_value=0, max_value=10**12, label="Facility id")
    service = serializers.ChoiceField([each.value for each in Service])
    country = serializers.ChoiceField(["US", "CA", "MX"], default="US")


ADDITION_SERIALIZERS: dict[str, type[Fields]] = {
    "station": OmittedStation,
    "facility": FacilityChanges,
}
CHANGE_SERIALIZERS: dict[str, type[Fields]] = {
    "station": StationChanges,
    "facility": FacilityChanges,
}


_OMITTED_KEY = re.compile(r"omitted-(?P<call_sign>[a-z0-9-]+)-(?P<channel>[0-9]{1,2})")


def omitted_key(call_sign: str, channel: int) -> str:
    """Return the id that an item which the source omits has in claims, and once it is added."""
    return f"omitted-{slugify(call_sign.replace('_', ' ')) or 'unnamed'}-{channel}"


def omitted_values(key: str) -> Record | None:
    """Return the call sign and channel in the id of an omitted item, or None for any other id."""
    found = _OMITTED_KEY.fullmatch(key)
    return found and {"call_sign": found["call_sign"].upper(), "channel": int(found["channel"])}


def source_and_current_values(what: str, key: str) -> tuple[Record | None, Record | None]:
    """Return the item's correctable fields as the source has them, and as they are in use.

    Either is None if the item does not exist in that form.
    """
    source, current, _ = _find_rows(what, key)
    return _correctable_values(what, source), _correctable_values(what, current)


@contextmanager
def prepare_correction(
    what: str, key: str, changes: Any, *, claim: str
) -> Iterator[PreparedChange]:
    """Validate a correction, and yield the function that saves it.

    If ``changes`` is None, the correction removes the item. No load can run until the block ends.
    """
    with load_lock():
        source, current, name = _find_rows(what, key)
        if current is not None:
            row = None if changes is None else _apply_changes(what, current, changes)
        elif changes and (named := omitted_values(key)):
            name = named["call_sign"]
            row = _new_row(what, named, changes)
        else:
            raise ConflictError(
                "This is not among the imported records, so it cannot be changed here. "
                "The rule itself lists some facilities, and only the Commission can change those.",
                code="not_imported",
            )
        correction = Correction(what=what, key=key, name=name, claim=claim, source_row=source)
        correction.row = row
        replace = _prepare_replacement(correction, current, row)

        def commit(change: journal.Change) -> None:
            latest_source, latest_current, _ = _find_rows(what, key)
            if latest_source != source or latest_current != current:
                raise ConflictError("Its source has just changed. Look at it again.")
            corrections_in_force(what).filter(key=key).update(ended=change.at)
            correction.save()
            replace(change)

        yield commit


@contextmanager
def prepare_undo(claim: str) -> Iterator[PreparedChange]:
    """Yield the function that ends a claim's correction and restores the source's row."""
    with load_lock():
        in_force = Correction.objects.filter(claim=claim, ended=None)
        correction = in_force.first()
        if correction is None:
            raise ConflictError(
                "The source, or a later correction, has since replaced this one.", code="outdated"
            )
        replace = _prepare_replacement(correction, correction.row, correction.source_row)
        is_applied = not correction.unlisted

        def commit(change: journal.Change) -> None:
            if not in_force.update(ended=change.at):
                raise ConflictError("Its source has just changed. Look at it again.")
            if is_applied:
                replace(change)

        yield commit


def _find_rows(what: str, key: str) -> tuple[Record | None, Record | None, str]:
    """Return the item's row in the source, its row in use, and its call sign."""
    if correction := corrections_in_force(what).filter(key=key).first():
        return correction.source_row, correction.row, correction.name
    if what == "station":
        row = current_transmitters().filter(key=key).first()
        return (row.filed, row.filed, row.call_sign) if row else (None, None, "")
    licence = Licence.objects.filter(sites__has_key=key).first()
    if licence is None:
        return None, None, ""
    return licence.sites[key], licence.sites[key], licence.call_sign


def _correctable_values(what: str, row: Record | None) -> Record | None:
    """Return a stored row's values under the field names of its serializer."""
    if row is None:
        return None
    if what == "station":
        return {name: row[name] for name in declared_fields(StationChanges)}
    values = (row["channel"], *row["position"], *row.get("transmitter", ()))
    return dict(zip(declared_fields(FacilityChanges), values, strict=False))


def _apply_changes(what: str, row: Record, changes: Any) -> Record:
    """Validate the changes, and return the stored row with them applied."""
    before = _correctable_values(what, row) or {}
    try:
        after = before | read_fields(CHANGE_SERIALIZERS[what], changes, strict=True)
    except InvalidError as error:
        raise error.within("changes") from None
    if after.keys() != before.keys():
        raise InvalidError("A base station has no separate transmitter.", field="changes")
    if after == before:
        raise InvalidError("These changes leave it as it is.", field="changes", code="no_change")
    if what == "station":
        return row | after
    site = row | {"channel": after["channel"], "position": [after["latitude"], after["longitude"]]}
    if "transmitter" in row:
        site["transmitter"] = [after["transmitter_latitude"], after["transmitter_longitude"]]
    return site


def _new_row(what: str, named: Record, changes: Any) -> Record:
    """Validate the description of an omitted item, and return the row to store for it."""
    try:
        fields = read_fields(ADDITION_SERIALIZERS[what], changes, strict=True)
    except InvalidError as error:
        raise error.within("changes") from None
    needed = ["latitude", "longitude"]
    if what == "station":
        needed.append("erp_kw")
    elif fields.keys() & {"transmitter_latitude", "transmitter_longitude"}:
        needed += ["transmitter_latitude", "transmitter_longitude"]
    for name in needed:
        if fields.get(name) is None:
            raise InvalidError("Give this, to add it.", field=f"changes.{name}", code="required")
    fields = named | fields
    if what == "station":
        return station_to_json(Station(**fields))
    site = {"channel": fields["channel"], "position": [fields["latitude"], fields["longitude"]]}
    if "transmitter_latitude" in fields:
        site["transmitter"] = [fields["transmitter_latitude"], fields["transmitter_longitude"]]
    return site


def _prepare_replacement(
    correction: Correction, old: Record | None, new: Record | None
) -> PreparedChange:
    """Compute any new contour, and return the function that replaces ``old`` with ``new``."""
    what = correction.what
    key = correction.key
    transmitter = None
    if what == "station" and new:
        transmitter = build_transmitter(key, station_from_json(new))

    def commit(change: journal.Change) -> None:
        if what == "station" and (row := old or new):
            with succession.recording_departures(row["facility_id"]):
                Transmitter.objects.filter(dataset__current=True, key=key).delete()
                if transmitter:
                    transmitter.save()
            added = bool(new) - bool(old)
            Dataset.objects.filter(current=True).update(station_count=F("station_count") + added)
            outbox.queue(Topic.IMPORTED)
        keep_history(change_of(what, key, correction.name, old, new), "", claim=correction.claim)
        journal.invalidate_indexes(change.state)

    return commit
