"""Find the transmitter that a receive site's record names, as the list of stations changes."""

from protection import receive_sites
from protection.engine import Engine
from protection.geodesy import distance_km
from protection.stations import Departure
from protection.zones import KeyholeZone, StationZone
from registrations.core.fields import Record, position_of
from registrations.filings.kinds.base import source_of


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
    """Return the record's own keyhole, and one toward any transmitter that it may receive instead.

    Both are protected until the record's origin revises it, or its transmitter is listed again.
    """
    zone, transmitters = keyhole_and_transmitters(record, engine)
    others = _hosting(record, engine)
    if not (transmitters or others):
        others = successors(record, engine)
    if not others and _has_left_without_successor(record, engine):
        others = _namesakes_on_channel(record, engine)
    if not others:
        return [zone]
    nearest = receive_sites.nearest_to(position_of(record["transmitter"]), others)
    other_zone, _ = keyhole_and_transmitters(record | reception_fields(nearest), engine)
    is_same = (other_zone.channel, other_zone.azimuth_deg) == (zone.channel, zone.azimuth_deg)
    return [zone] if is_same else [zone, other_zone]


def successors(record: Record, engine: Engine) -> list[StationZone]:
    """Return the transmitters that have taken the received one's place, on whatever channel."""
    if hosting := _hosting(record, engine):
        return hosting
    transmitters = engine.directory.of_facility(record.get("received_facility_id", -1))
    if departure := _departure(record, engine):
        return [each for each in transmitters if each.channel == departure.new_channel]
    if not transmitters:
        return []
    # We never listed the recorded transmitter, or only its call sign has changed. Prefer the
    # recorded channel, and then the channel of the transmitter nearest the recorded one.
    recorded = position_of(record["transmitter"])

    def rank(each: StationZone) -> tuple[bool, float, int]:
        return each.channel != record["channel"], distance_km(recorded, each.centre), each.channel

    channel = min(transmitters, key=rank).channel
    return [each for each in transmitters if each.channel == channel]


def _has_left_without_successor(record: Record, engine: Engine) -> bool:
    departure = _departure(record, engine)
    if departure is None or departure.new_channel:
        return False
    # A station that has become its own channel's guest is still received where it was.
    return all(each.channel != record["channel"] for each in _hosting(record, engine))


def _departure(record: Record, engine: Engine) -> Departure | None:
    facility_id = record.get("received_facility_id", -1)
    recorded = position_of(record["transmitter"])
    return engine.directory.departure(facility_id, record["channel"], recorded)


def _hosting(record: Record, engine: Engine) -> list[StationZone]:
    return engine.directory.hosting(record.get("received_facility_id", -1))


def _namesakes_on_channel(record: Record, engine: Engine) -> list[StationZone]:
    found = engine.directory.matching(record["received_call_sign"], record["channel"])
    return [each for station in found.values() for each in station]
