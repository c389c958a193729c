"""Taking in equipment authorizations. Rows only add up: an ID left out is not thereby revoked."""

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
    fcc_id: str
    equipment_class: str
    status: str
    # ISO 8601, or empty where it could not be read.
    date: str
    purpose: str


def load(authorizations: Iterable[Authorization]) -> list[ImportChange]:
    """No guard holds this back: every loss here is a revocation."""
    by_id = defaultdict(list)
    for each in authorizations:
        by_id[each.fcc_id].append({k: v for k, v in each._asdict().items() if k != "fcc_id"})
    changes = []
    with journal.locked():
        forget_credentials()
        loaded = Equipment.objects.in_bulk()
        for fcc_id, given in by_id.items():
            old = loaded.get(fcc_id)
            new = _standing(fcc_id, _joined(old.actions if old else [], given))
            if old is None or old.actions != new.actions:
                new.save()
                before = _facts(old) if old else None
                changes += change_of("device", fcc_id, fcc_id, before, _facts(new))
    return changes


def _joined(held: list[_Action], given: list[_Action]) -> list[_Action]:
    actions, today = list(held), timezone.now().date().isoformat()
    for action in given:
        if not any(action.items() <= each.items() for each in actions):
            actions.append(action | {"seen": today})
    return sorted(actions, key=_order)


def _order(action: _Action) -> tuple[str, bool]:
    """Doubt goes against the device: on the same day, or with no date, a grant comes first."""
    granted = action["status"] == GRANTED
    return action["date"] or ("" if granted else action["seen"]), not granted


def _standing(fcc_id: str, actions: list[_Action]) -> Equipment:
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


def _facts(row: Equipment) -> dict[str, Any]:
    facts = {name: getattr(row, name) for name in ("certified", "classes", "status")}
    return facts | {"status_date": row.actions[-1]["date"]}
