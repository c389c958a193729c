"""An in-memory index of the registered fixed devices.

Querying the database for a device would take a fifth of the time of each answer.
"""

from dataclasses import dataclass
from datetime import date

from protection.geodesy import Position
from registrations.core.fields import Record


@dataclass(slots=True)
class RegisteredDevice:
    """An active or held registration of a fixed device."""

    id: str
    identity: str
    is_copy: bool
    organisation_id: int | None
    active: bool
    position: Position
    height_m: float
    # The last day on which it asked for channels, as far as this process knows.
    heard: date | None
    # This is the `report_hash` of its record, or of the last report that this process dealt with.
    last_report: int = 0
    # This process knows that it has reported this height here, so a lower one need not be stored.
    reported_m: float = 0

    @classmethod
    def expected(cls, position: Position, height_m: float) -> "RegisteredDevice":
        """Return a stand-in for a registration that has not been saved yet."""
        return cls("", "", False, None, True, position, height_m, None)

    @property
    def greatest_known_m(self) -> float:
        return max(self.height_m, self.reported_m)


def report_hash(owner: Record, height_m: float) -> int:
    """Return a hash of a device's owner, contact and height, to save keeping them."""
    return hash((owner["owner"], frozenset(owner["contact"].items()), height_m))


class DeviceIndex:
    """Device registrations by identity.

    Any number of threads may read while one writes, because each tuple is replaced in one step.
    """

    def __init__(self) -> None:
        self._by_id: dict[str, RegisteredDevice] = {}
        self._by_identity: dict[str, tuple[RegisteredDevice, ...]] = {}

    def of(self, identity: str) -> tuple[RegisteredDevice, ...]:
        """Return the device's registrations. It may have one at each administrator."""
        return self._by_identity.get(identity, ())

    def replace(self, registration_id: str, new: RegisteredDevice | None) -> None:
        """Add or replace this registration's entry, or remove it if `new` is None."""
        old = self._by_id.pop(registration_id, None)
        # The new entry goes in first, so that a reader never finds an amended device missing.
        if new:
            self._by_id[registration_id] = new
            self._by_identity[new.identity] = (*self._without(old, new.identity), new)
        if old:
            if remaining := self._without(old, old.identity):
                self._by_identity[old.identity] = remaining
            else:
                del self._by_identity[old.identity]

    def _without(self, old: RegisteredDevice | None, identity: str) -> tuple[RegisteredDevice, ...]:
        return tuple(each for each in self.of(identity) if each is not old)
