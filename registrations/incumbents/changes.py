"""Describe what a load changes, and detect a file that would remove too much protection."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from registrations.core.errors import RefusalError
from registrations.incumbents.models import Action, Event

# A file that would drop more than this share of what is loaded is held for review.
MAX_SHARE_LOST = 0.05
# While a file is held, its version of a changed item is protected beside the old one, under the
# item's id with this ending.
HELD_SUFFIX = "-held"
# This is about 10 km.
_LARGE_MOVE_DEG = 0.1
# A link's keyhole is only 2 km wide on its adjacent channels, so this is about 1 km.
_LARGE_SITE_MOVE_DEG = 0.01


class ImportChange(NamedTuple):
    """The addition, change or removal of one imported item. Runs store these as JSON lists."""

    # The type of item, such as "station" or "link".
    what: str
    action: str
    key: str
    name: str
    # {field: [before, after]}
    fields: dict[str, Any]

    @property
    def is_loss(self) -> bool:
        """Whether the item is removed, or is a station that loses its power or becomes foreign."""
        had_power, has_power = self.fields.get("erp_kw", (None, None))
        loses_power = bool(had_power and not has_power)
        becomes_foreign = "country" in self.fields and self.fields["country"][0] == "US"
        return self.action == Action.REMOVED or becomes_foreign or loses_power

    @property
    def is_setback(self) -> bool:
        """Whether this is a loss, or frees a channel over much of the area where it was closed."""
        return self.is_loss or any(
            _is_setback(name, *values) for name, values in self.fields.items()
        )


def _is_setback(name: str, before: Any, after: Any) -> bool:
    """Return whether a field's change is a large move, a halving or a change of channel."""
    if name in ("latitude", "longitude"):
        return bool(abs(after - before) > _LARGE_MOVE_DEG)
    if name in ("position", "transmitter"):
        return math.dist(before, after) > _LARGE_SITE_MOVE_DEG
    if name in ("erp_kw", "rcamsl_m"):
        return bool(before and (after or 0) <= before / 2)
    return name == "channel"


class Consent(NamedTuple):
    """The setbacks that the administrator has accepted: all, or those of certain items."""

    everything: bool = False
    keys: frozenset[str] = frozenset()
    # Earlier files added these items, and were held. Nobody has vouched for them, so dropping one
    # is no loss, and they do not make the loss of others a smaller share.
    provisional: frozenset[str] = frozenset()

    def covers(self, changes: Iterable[ImportChange]) -> bool:
        return self.everything or all(each.key in self.keys for each in changes if each.is_setback)

    def is_established(self, key: str) -> bool:
        return key not in self.provisional and not key.endswith(HELD_SUFFIX)


NO_CONSENT = Consent()
FORCE = Consent(everything=True)


class HeldError(RefusalError):
    """The file would remove too much protection, so only what it adds was loaded."""

    def __init__(self, detail: str, changes: list[ImportChange]) -> None:
        super().__init__(detail, code="held")
        self.changes = changes


def change_of(
    what: str, key: str, name: str, old: Mapping[str, Any] | None, new: Mapping[str, Any] | None
) -> list[ImportChange]:
    """Compare an item's old and new fields, and return a list of one change or none.

    ``old`` is None for an item that is added, and ``new`` is None for one that is removed.
    """
    if old is None or new is None:
        action = Action.ADDED if old is None else Action.REMOVED
        return [ImportChange(what, action.value, key, name, {})]
    fields = {
        field: [old.get(field), value] for field, value in new.items() if old.get(field) != value
    }
    return [ImportChange(what, Action.CHANGED.value, key, name, fields)] if fields else []


def describe_loss(lost: int, what: str, loaded: int) -> str:
    return f"It would drop {lost:,} of the {loaded:,} {what}s that are loaded."


def keep_history(changes: Iterable[ImportChange], source: str, *, claim: str = "") -> None:
    """Save each change as an `Event`, for the history on the item's page."""
    Event.objects.bulk_create(
        Event(
            key=key, call_sign=name, action=action, source=source[:300], claim=claim, changes=fields
        )
        for _, action, key, name, fields in changes
    )
