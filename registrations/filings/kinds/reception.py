"""Find the transmitter that a receive site's record names, as the list of stations changes."""

from protection import receive_sites
from protection.engine import Engine
from protection.geodesy import distance_km
from protection.stations import Departure
from protection.zones import KeyholeZone, StationZone
from registrations.core.fields import Record, position_of
from registrations.filings.kinds.base import source_of
from registrations.incumbents.changes import HELD_SUFFIX


def reception_fields(transmitter: StationZone) -> Record:
    """Return the fields of a record that say which transmitter the site receives."""
    return {
        "received_call_sign": transmitter.source.name,
        "received_facility_id": transmitter.facility_id,
        "channel": transmitter.channel,
        "transmitter": transmitter.centre._asdict(),
    }


def keyhole_and_transmitters(
    record: Record, engine: Engine
) -> tuple[KeyholeZone, list[StationZone]]:
    """Return the site's zone, and the station's transmitters if the received one is listed."""
    transmitters = _namesakes_on_channel(record, engine)
    recorded = position_of(record["transmitter"])
    transmitter = None
    if not _has_left_without_successor(record, engine):
        transmitter = receive_sites.received_transmitter(recorded, transmitters)
    zone = receive_sites.keyhole(
        source_of(record),
        site=position_of(record["location"]),
        call_sign=record["received_call_sign"],
        channel=record["channel"],
        transmitter=transmitter or recorded,
        edition=engine.edition,
    )
    return zone, transmitters if transmitter else []


def keyholes(record: Record, engine: Engine) -> list[KeyholeZone]:
    """Return the record's own keyhole, and one toward each transmitter that it may receive instead.

    All are protected until the record's origin revises it, or its transmitter is listed again.
    """
    zone, transmitters = keyhole_and_transmitters(record, engine)
    recorded = position_of(record["transmitter"])
    groups = [_hosting(record, engine)]
    if transmitters:
        held_id = receive_sites.nearest_to(recorded, transmitters).source.id + HELD_SUFFIX
        groups.append([each for each in _own(record, engine) if each.source.id == held_id])
    else:
        groups.append(successors(record, engine))
    if departure := _departure(record, engine):
        for channel in (record["channel"], departure.possible_channel):
            groups.append([each for each in _carriers(record, engine) if each.channel == channel])
    zones = {(zone.channel, zone.azimuth_deg): zone}
    for group in filter(None, groups):
        instead = reception_fields(receive_sites.nearest_to(recorded, group))
        other, _ = keyhole_and_transmitters(record | instead, engine)
        zones.setdefault((other.channel, other.azimuth_deg), other)
    return list(zones.values())


def successors(record: Record, engine: Engine) -> list[StationZone]:
    """Return the transmitters that have taken the received one's place, on whatever channel."""
    transmitters = _carriers(record, engine)
    if departure := _departure(record, engine):
        return [each for each in transmitters if each.channel == departure.new_channel]
    if not transmitters:
        return []
    # The station has become a guest or been renamed, or we never listed the recorded transmitter.
    # Prefer the recorded channel, and then that of the transmitter nearest the recorded one.
    recorded = position_of(record["transmitter"])

    def rank(each: StationZone) -> tuple[bool, float, int]:
        return each.channel != record["channel"], distance_km(recorded, each.centre), each.channel

    channel = min(transmitters, key=rank).channel
    return [each for each in transmitters if each.channel == channel]


def _has_left_without_successor(record: Record, engine: Engine) -> bool:
    departure = _departure(record, engine)
    return departure is not None and not departure.new_channel


def _departure(record: Record, engine: Engine) -> Departure | None:
    facility_id = record.get("received_facility_id", -1)
    recorded = position_of(record["transmitter"])
    return engine.directory.departure(facility_id, record["channel"], recorded)


def _carriers(record: Record, engine: Engine) -> list[StationZone]:
    """Return the transmitters of the received station's host, if it has one, or else its own."""
    return _hosting(record, engine) or _own(record, engine)


def _own(record: Record, engine: Engine) -> list[StationZone]:
    return engine.directory.of_facility(record.get("received_facility_id", -1))


def _hosting(record: Record, engine: Engine) -> list[StationZone]:
    return engine.directory.hosting(record.get("received_facility_id", -1))


def _namesakes_on_channel(record: Record, engine: Engine) -> list[StationZone]:
    found = engine.directory.matching(record["received_call_sign"], record["channel"])
    return [each for station in found.values() for each in station]
