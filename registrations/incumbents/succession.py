"""Work out which transmitter takes the place of each one that leaves the list.

A station's replacement translators, and the sites of a distributed system, all have its facility
id. One of them that was there all along is no successor to another that goes missing, so a receive
site must not be moved to it.
"""

from collections import defaultdict
from collections.abc import Iterable

from protection.call_signs import without_suffix
from protection.geodesy import distance_km
from protection.stations import SAME_SITE_KM, Departure, Service, Station

_FULL_POWER = (Service.FULL_POWER, Service.DTS)


def departures(before: Iterable[Departure], stations: Iterable[Station]) -> list[Departure]:
    """Return those of the earlier transmitters that are not among the stations now.

    ``before`` has the transmitters of the last list, and those that were already missing from it.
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
    successors = [each for each in listed if _may_succeed(each, gone, siblings)]
    successor = min(
        successors,
        key=lambda each: (each.channel != gone.channel, distance_km(each.position, gone.position)),
        default=None,
    )
    return gone._replace(new_channel=successor.channel if successor else None)


def _may_succeed(station: Station, gone: Departure, siblings: list[Departure]) -> bool:
    if (station.service in _FULL_POWER) != (gone.service in _FULL_POWER):
        return False
    # Unrelated Canadian stations share facility ids.
    if station.country != "US" and without_suffix(station.call_sign) != without_suffix(
        gone.call_sign
    ):
        return False
    is_new = not any(_is_same(each, station) for each in siblings)
    # Some lists have both a licence and the application that will replace it.
    replaces = station.service == Service.FULL_POWER or _is_near(gone, station)
    return is_new or replaces


def _is_same(earlier: Departure, station: Station) -> bool:
    return earlier.channel == station.channel and _is_near(earlier, station)


def _is_near(earlier: Departure, station: Station) -> bool:
    if earlier.position == station.position:
        return True
    return distance_km(earlier.position, station.position) <= SAME_SITE_KM
