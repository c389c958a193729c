"""Work out which transmitter takes the place of each one that leaves the list.

A station's replacement translators, and the sites of a distributed system, all have its facility
id. One of them that was there all along is no successor to another that goes missing, so a receive
site must not be moved to it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from protection.call_signs import without_suffix
from protection.geodesy import distance_km
from protection.stations import SAME_SITE_KM, Departure, Service, Station
from registrations.incumbents.changes import HELD_SUFFIX
from registrations.incumbents.models import Dataset
from registrations.incumbents.selectors import current_dataset, current_transmitters

_FULL_POWER = (Service.FULL_POWER, Service.DTS)


def former_transmitters(dataset: Dataset, facility_id: int | None = None) -> list[Departure]:
    """Return the current transmitters and those already missing: all, or one station's."""
    rows = current_transmitters().exclude(key__endswith=HELD_SUFFIX)
    missing = [Departure(*each) for each in dataset.departures]
    if facility_id is not None:
        rows = rows.filter(facility_id=facility_id)
        missing = [each for each in missing if each.facility_id == facility_id]
    columns = ("facility_id", "call_sign", "filed__service", "channel", "latitude", "longitude")
    listed = [Departure(*row) for row in rows.values_list(*columns)]
    return listed + [each for each in missing if not each.new_channel]


@contextmanager
def recording_departures(facility_id: int) -> Iterator[None]:
    """Record the departures among one station's transmitters that the block causes."""
    dataset = current_dataset()
    before = former_transmitters(dataset, facility_id)
    yield
    rows = current_transmitters().filter(facility_id=facility_id)
    gone = departures(before, (row.station for row in rows))
    others = [each for each in dataset.departures if Departure(*each).facility_id != facility_id]
    Dataset.objects.filter(current=True).update(departures=others + gone)


def departures(before: Iterable[Departure], stations: Iterable[Station]) -> list[Departure]:
    """Return those of the earlier transmitters that are not among the stations now.

    ``before`` is the result of `former_transmitters`.
    """
    earlier: dict[int, list[Departure]] = defaultdict(list)
    for transmitter in before:
        earlier[transmitter.facility_id].append(transmitter)
    now: dict[int, list[Station]] = defaultdict(list)
    for station in stations:
        now[station.facility_id].append(station)
    found = []
    for facility_id, siblings in earlier.items():
        listed = now[facility_id]
        # A lone transmitter that has gone cannot be mistaken for any other.
        if listed or len(siblings) > 1:
            gone = [each for each in siblings if not any(_is_same(each, new) for new in listed)]
            found += [_with_successor(each, siblings, listed) for each in gone]
    return found


def _with_successor(gone: Departure, siblings: list[Departure], listed: list[Station]) -> Departure:
    alike = sorted(
        (each for each in listed if _is_alike(each, gone)),
        key=lambda each: (each.channel != gone.channel, distance_km(each.position, gone.position)),
    )
    new = [each for each in alike if not any(_is_same(sibling, each) for sibling in siblings)]
    # Some lists have both a licence and the application that will replace it.
    possible = [
        each
        for each in alike
        if each.service == gone.service
        and (each.service == Service.FULL_POWER or _is_near(gone, each))
    ]
    return gone._replace(
        new_channel=new[0].channel if new else None,
        possible_channel=possible[0].channel if possible else None,
    )


def _is_alike(station: Station, gone: Departure) -> bool:
    # Unrelated Canadian stations share facility ids.
    is_namesake = without_suffix(station.call_sign) == without_suffix(gone.call_sign)
    return is_same_class(station.service, gone.service) and (station.country == "US" or is_namesake)


def is_same_class(service: str, other: str) -> bool:
    """Return whether both services are full power ones, or neither is."""
    return (service in _FULL_POWER) == (other in _FULL_POWER)


def _is_same(earlier: Departure, station: Station) -> bool:
    return earlier.channel == station.channel and _is_near(earlier, station)


def _is_near(earlier: Departure, station: Station) -> bool:
    if earlier.position == station.position:
        return True
    return distance_km(earlier.position, station.position) <= SAME_SITE_KM
