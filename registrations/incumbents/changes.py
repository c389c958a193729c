"""What an import changes, and the guard against one that takes too much away."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from registrations.core.errors import RefusalError
from registrations.incumbents.models import Action, Event

MAX_SHARE_LOST = 0.05
# About 10 km.
_FAR_DEG = 0.1


class ImportChange(NamedTuple):
    # Such as "station" or "link".
    what: str
    action: str
    key: str
    name: str
    # {field: [before, after]}
    fields: dict[str, Any]

    @property
    def is_loss(self) -> bool:
        """A station that loses its power, or becomes foreign, is as good as gone."""
        had_power, has_power = self.fields.get("erp_kw", (None, None))
        was_ours = self.fields.get("country", [None])[0] == "US"
        return self.action == Action.REMOVED or was_ours or bool(had_power and not has_power)

    @property
    def is_setback(self) -> bool:
        """A loss, or a change that frees a channel over much of the area where it was closed."""
        return self.is_loss or any(
            _sets_back(name, *values) for name, values in self.fields.items()
        )


def _sets_back(name: str, before: Any, after: Any) -> bool:
    if name in ("latitude", "longitude"):
        return bool(abs(after - before) > _FAR_DEG)
    if name in ("erp_kw", "rcamsl_m"):
        return bool(before and (after or 0) <= before / 2)
    return name == "channel"


class Consent(NamedTuple):
    """The losses that the administrator has agreed to."""

    everything: bool = False
    keys: frozenset[str] = frozenset()

    def covers(self, changes: Iterable[ImportChange]) -> bool:
        return self.everything or all(each.key in self.keys for each in changes if each.is_setback)


NO_CONSENT, FORCE = Consent(), Consent(everything=True)


class HeldError(RefusalError):
    """Nothing was changed, because the file would take too much protection away."""

    def __init__(self, detail: str, changes: list[ImportChange]) -> None:
        super().__init__(detail, code="held")
        self.changes = changes


def change_of(
    what: str, key: str, name: str, old: Mapping[str, Any] | None, new: Mapping[str, Any] | None
) -> list[ImportChange]:
    """One change, or none."""
    if old is None or new is None:
        action = Action.ADDED if old is None else Action.REMOVED
        return [ImportChange(what, action.value, key, name, {})]
    fields = {field: [old.get(field), now] for field, now in new.items() if old.get(field) != now}
    return [ImportChange(what, Action.CHANGED.value, key, name, fields)] if fields else []


def large_loss(changes: Collection[ImportChange], what: str, loaded: int) -> str | None:
    """Additions make up for nothing: a wrong import can be as long as a right one."""
    lost = sum(each.is_loss for each in changes if each.what == what)
    if lost > loaded * MAX_SHARE_LOST:
        return f"It would drop {lost:,} of the {loaded:,} {what}s that are loaded."
    return None


def keep_history(changes: Iterable[ImportChange], source: str, *, claim: str = "") -> None:
    Event.objects.bulk_create(
        Event(
            key=key, call_sign=name, action=action, source=source[:300], claim=claim, changes=fields
        )
        for _, action, key, name, fields in changes
    )
