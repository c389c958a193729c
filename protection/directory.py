"""Finding TV stations by facility id, or by call sign as people type it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from numpy.typing import ArrayLike

from protection.call_signs import tidy_call_sign, without_suffix
from protection.geodesy import Position, distance_km
from protection.reasons import Source, SourceKind
from protection.shapes import Radials, outside_united_states
from protection.stations import SAME_SITE_KM, Departure, Guest
from protection.zones import StationZone


def station_zone(
    station_id: str,
    *,
    facility_id: int = 0,
    call_sign: str,
    country: str,
    channel: int,
    position: Position,
    distances_km: ArrayLike,
) -> StationZone:
    """Build a transmitter's zone. A foreign contour is cut off at the border (15.712(g))."""
    contour = Radials(position, distances_km)
    foreign = country != "US"
    return StationZone(
        Source(SourceKind.STATION, station_id, call_sign),
        outside_united_states(contour) if foreign else contour,
        channel,
        foreign,
        facility_id,
        contour,
    )


class Directory:
    """An index of transmitters by call sign and by facility id.

    A guest on a shared channel is listed with its host's transmitters, under its own call sign.
    """

    def __init__(
        self,
        stations: Iterable[StationZone],
        guests: Iterable[Guest] = (),
        departures: Iterable[Departure] = (),
    ) -> None:
        self._by_base_call_sign: dict[str, list[StationZone]] = defaultdict(list)
        self._by_facility: dict[int, list[StationZone]] = defaultdict(list)
        self._hosted: dict[int, list[StationZone]] = {}
        self._hosts: dict[int, int] = {}
        self._departures: dict[tuple[int, int], list[Departure]] = defaultdict(list)
        self.count = 0
        for station in stations:
            self._by_base_call_sign[without_suffix(station.source.name)].append(station)
            self._by_facility[station.facility_id].append(station)
            self.count += 1
        for guest in guests:
            self._add_guest(guest)
        for departure in departures:
            self._departures[departure.facility_id, departure.channel].append(departure)

    def _add_guest(self, guest: Guest) -> None:
        hosted = [
            replace(
                each,
                source=each.source._replace(name=guest.call_sign),
                facility_id=guest.facility_id,
            )
            for each in self.of_facility(guest.host_facility_id)
            if each.channel == guest.channel
        ]
        self._hosted[guest.facility_id] = hosted
        self._hosts[guest.facility_id] = guest.host_facility_id
        self._by_base_call_sign[without_suffix(guest.call_sign)] += hosted

    def of_facility(self, facility_id: int) -> list[StationZone]:
        """Return the station's own transmitters.

        A station keeps its facility id when its call sign, channel or site changes.
        """
        return self._by_facility.get(facility_id, [])

    def hosting(self, facility_id: int) -> list[StationZone]:
        """Return the transmitters that carry this station as a guest, if it is one."""
        return self._hosted.get(facility_id, [])

    def departure(self, facility_id: int, channel: int, position: Position) -> Departure | None:
        """Return what became of a transmitter, if it is known to have left the list.

        A guest's transmitters are its host's.
        """
        facility_id = self._hosts.get(facility_id, facility_id)
        for departure in self._departures.get((facility_id, channel), ()):
            if distance_km(departure.position, position) <= SAME_SITE_KM:
                return departure
        return None

    def namesakes(self, typed: str) -> list[StationZone]:
        """Return every transmitter with this call sign, whatever its suffix or channel."""
        return self._by_base_call_sign.get(without_suffix(typed), [])

    def matching(self, typed: str, channel: int | None = None) -> dict[str, list[StationZone]]:
        """Return the transmitters that a typed call sign may mean, grouped by full call sign.

        An exact match excludes the others. Several keys mean that the user must give the suffix.
        """
        found: dict[str, list[StationZone]] = defaultdict(list)
        for station in self.namesakes(typed):
            if channel in (None, station.channel):
                found[station.source.name].append(station)
        exact = tidy_call_sign(typed)
        return {exact: found[exact]} if exact in found else dict(found)
