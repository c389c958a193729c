"""Load the Commission's equipment authorizations.

A load only adds actions. An FCC ID that a file leaves out keeps its status. A status
whose meaning is not known stops the device, and raises an alarm.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from django.utils import timezone
from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Text, read_fields
from registrations.equipment.models import GRANTED, Equipment, Meaning, StatusMeaning
from registrations.equipment.selectors import status_meanings, unknown_statuses
from registrations.incumbents.changes import ImportChange, change_of
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.versions import forget_credentials
from registrations.notices.alarms import clear_alarms, open_alarms, raise_alarm
from registrations.organisations.models import User
from registrations.organisations.permissions import require_administrator

_Action = dict[str, str]
# The meaning of each status that has one.
_Meanings = dict[str, str]
_ALARM_PREFIX = "equipment.status."
_DEVICES_NAMED = 5


class MeaningFields(Fields):
    status = Text(40)
    meaning = serializers.ChoiceField(Meaning.values)
    reason = Text(500, error_messages={"blank": "Say how you know what it means."})


class Authorization(NamedTuple):
    """One action of the Commission on an FCC ID, as read from its file."""

    fcc_id: str
    equipment_class: str
    status: str
    # The date is in ISO 8601, or is empty if it could not be read.
    date: str
    purpose: str


def load(authorizations: Iterable[Authorization]) -> list[ImportChange]:
    """Add the authorizations, and return the changes that they made.

    Unlike a file of stations, this one is never held for review: a device loses its certification
    only by an explicit action of the Commission.
    """
    by_id = defaultdict(list)
    for authorization in authorizations:
        action = authorization._asdict()
        fcc_id = action.pop("fcc_id")
        by_id[fcc_id].append(action)
    with journal.locked():
        return _apply(by_id)


def record_meaning(sent: Any, *, by: User | None = None) -> list[ImportChange]:
    """Record what a status means, apply that to every device, and return the changes."""
    require_administrator(by)
    fields = read_fields(MeaningFields, sent, strict=True)
    status = fields.pop("status").upper()
    if status == GRANTED:
        raise InvalidError(f"{GRANTED} always means that a grant was issued.", field="status")
    with journal.locked():
        StatusMeaning(status=status, **fields).save()
        action = f"recorded as {fields['meaning']}"
        record_action(Subject.DATA, f"Status {status}", action, by=by, reason=fields["reason"])
        return _apply({fcc_id: [] for fcc_id in Equipment.objects.values_list("pk", flat=True)})


def watch_for_unknown_statuses() -> None:
    """Keep an alarm open for each status of unknown meaning that stops a device."""
    unknown = unknown_statuses()
    for status, fcc_ids in unknown.items():
        more = " and others" if len(fcc_ids) > _DEVICES_NAMED else ""
        raise_alarm(
            _ALARM_PREFIX + status,
            f"The meaning of the equipment status {status} is not known, so no channels go to "
            f"{', '.join(fcc_ids[:_DEVICES_NAMED])}{more}. Ask the Commission what it means, and "
            f"record that with “tvws equipment means {status}”, or under Operations → System.",
        )
    keys = open_alarms().filter(key__startswith=_ALARM_PREFIX).values_list("key", flat=True)
    clear_alarms(*(key for key in keys if key.removeprefix(_ALARM_PREFIX) not in unknown))


def _apply(new_actions: dict[str, list[_Action]]) -> list[ImportChange]:
    """Add each FCC ID's actions, and work out its certification again. It needs the lock."""
    forget_credentials()
    meanings = status_meanings()
    loaded = Equipment.objects.in_bulk()
    changes = []
    for fcc_id, given in new_actions.items():
        old = loaded.get(fcc_id)
        actions = _merge_actions(old.actions if old else [], given)
        new = _equipment_from_actions(fcc_id, actions, meanings)
        before = _reported_fields(old) if old else None
        if old is None or old.actions != new.actions or before != _reported_fields(new):
            new.save()
            changes += change_of("device", fcc_id, fcc_id, before, _reported_fields(new))
    watch_for_unknown_statuses()
    return changes


def _merge_actions(stored: list[_Action], given: list[_Action]) -> list[_Action]:
    """Return the stored actions and the new ones. Each notes the day that it was first seen."""
    actions = list(stored)
    today = timezone.now().date().isoformat()
    for action in given:
        if not any(action.items() <= each.items() for each in actions):
            actions.append(action | {"seen": today})
    return actions


def _action_sort_key(action: _Action, meanings: _Meanings) -> tuple[str, bool]:
    """Order actions by date, and settle any doubt against the device.

    The last action decides. A grant therefore sorts before other actions of the same day, and an
    undated grant before all. Any other undated action counts from the day it was first seen.
    """
    granted = meanings.get(action["status"]) == Meaning.GRANTED
    fallback_date = "" if granted else action["seen"]
    return action["date"] or fallback_date, not granted


def _equipment_from_actions(fcc_id: str, actions: list[_Action], meanings: _Meanings) -> Equipment:
    actions = sorted(actions, key=lambda action: _action_sort_key(action, meanings))
    effective = [each for each in actions if meanings.get(each["status"]) != Meaning.UNCHANGED]
    grants = [each for each in actions if meanings.get(each["status"]) == Meaning.GRANTED]
    latest = (effective or actions)[-1]
    return Equipment(
        fcc_id=fcc_id,
        actions=actions,
        certified=latest in grants,
        classes=" ".join(sorted({each["equipment_class"] for each in grants} - {""})),
        status=latest["status"],
        status_date=date.fromisoformat(latest["date"]) if latest["date"] else None,
    )


def _reported_fields(row: Equipment) -> dict[str, Any]:
    """Return the fields that a load's report compares."""
    facts = {name: getattr(row, name) for name in ("certified", "classes", "status")}
    return facts | {"status_date": row.status_date.isoformat() if row.status_date else ""}
