"""Finding TV stations by facility id, or by call sign as people type it."""

from collections import defaultdict
from collections.abc import Iterable

from numpy.typing import ArrayLike

from protection.call_signs import tidy_call_sign, without_suffix
from protection.geodesy import Position
from protection.reasons import Source, SourceKind
from protection.shapes import Radials, outside_united_states
from protection.zones import StationZone


def station_zone(
    station_id: str,
    *,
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
    )


def facility_id_of(station: StationZone) -> str:
    """Return the station's FCC facility id, which is the first part of a transmitter's id."""
    return station.source.id.partition("-")[0]


class Directory:
    """An index of transmitters by call sign and by facility id."""

    def __init__(self, stations: Iterable[StationZone]) -> None:
        self._by_base_call_sign: dict[str, list[StationZone]] = defaultdict(list)
        self._by_facility: dict[str, list[StationZone]] = defaultdict(list)
        self.count = 0
        for station in stations:
            self._by_base_call_sign[without_suffix(station.source.name)].append(station)
            self._by_facility[facility_id_of(station)].append(station)
            self.count += 1

    def of_facility(self, facility_id: int) -> list[StationZone]:
        """Return the transmitters of the station with this facility id.

        A station keeps its facility id when its call sign, channel or site changes.
        """
        return self._by_facility.get(str(facility_id), [])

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
