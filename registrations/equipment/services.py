"""Load the Commission's equipment authorizations.

A load only adds actions. An FCC ID that a file leaves out keeps its status.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any, NamedTuple

from django.utils import timezone

from registrations.equipment.models import GRANTED, Equipment
from registrations.incumbents.changes import ImportChange, change_of
from registrations.journal import services as journal
from registrations.journal.versions import forget_credentials

_Action = dict[str, str]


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
    changes = []
    with journal.locked():
        forget_credentials()
        loaded = Equipment.objects.in_bulk()
        for fcc_id, given in by_id.items():
            old = loaded.get(fcc_id)
            new = _equipment_from_actions(fcc_id, _merge_actions(old.actions if old else [], given))
            if old is None or old.actions != new.actions:
                new.save()
                before = _reported_fields(old) if old else None
                changes += change_of("device", fcc_id, fcc_id, before, _reported_fields(new))
    return changes


def _merge_actions(stored: list[_Action], given: list[_Action]) -> list[_Action]:
    """Return the stored actions and the new ones in order. Each notes the day it was first seen."""
    actions = list(stored)
    today = timezone.now().date().isoformat()
    for action in given:
        if not any(action.items() <= each.items() for each in actions):
            actions.append(action | {"seen": today})
    return sorted(actions, key=_action_sort_key)


def _action_sort_key(action: _Action) -> tuple[str, bool]:
    """Order actions by date, and settle any doubt against the device.

    The last action decides. A grant therefore sorts before other actions of the same day, and an
    undated grant before all. Any other undated action counts from the day it was first seen.
    """
    granted = action["status"] == GRANTED
    fallback_date = "" if granted else action["seen"]
    return action["date"] or fallback_date, not granted


def _equipment_from_actions(fcc_id: str, actions: list[_Action]) -> Equipment:
    latest = actions[-1]
    classes = {each["equipment_class"] for each in actions if each["status"] == GRANTED}
    return Equipment(
        fcc_id=fcc_id,
        actions=actions,
        certified=latest["status"] == GRANTED,
        classes=" ".join(sorted(classes)),
        status=latest["status"],
        status_date=date.fromisoformat(latest["date"]) if latest["date"] else None,
    )


def _reported_fields(row: Equipment) -> dict[str, Any]:
    """Return the fields that a load's report compares."""
    facts = {name: getattr(row, name) for name in ("certified", "classes", "status")}
    return facts | {"status_date": row.actions[-1]["date"]}
