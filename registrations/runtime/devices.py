"""The registered fixed devices, in memory: a query would take a fifth of each answer's time."""

from dataclasses import dataclass
from datetime import date

from protection.geodesy import Position


@dataclass(slots=True)
class RegisteredDevice:
    id: str
    identity: str
    is_copy: bool
    organisation_id: int | None
    active: bool
    position: Position
    height_m: float
    # The last day on which it asked, as far as this process knows.
    heard: date | None


class DeviceIndex:
    """Any number of threads may read while one writes."""

    def __init__(self) -> None:
        self._by_id: dict[str, RegisteredDevice] = {}
        self._by_identity: dict[str, tuple[RegisteredDevice, ...]] = {}

    def of(self, identity: str) -> tuple[RegisteredDevice, ...]:
        """A device may be registered at more than one administrator."""
        return self._by_identity.get(identity, ())

    def replace(self, registration_id: str, listed: RegisteredDevice | None) -> None:
        was = self._by_id.pop(registration_id, None)
        if listed:
            self._by_id[registration_id] = listed
            self._by_identity[listed.identity] = (*self._besides(was, listed.identity), listed)
        if was:
            if others := self._besides(was, was.identity):
                self._by_identity[was.identity] = others
            else:
                del self._by_identity[was.identity]

    def _besides(self, one: RegisteredDevice | None, identity: str) -> tuple[RegisteredDevice, ...]:
        return tuple(each for each in self.of(identity) if each is not one)
