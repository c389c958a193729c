"""Finding the TV stations that a receive site at a given position could be registered for."""

from typing import NamedTuple

from protection import receive_sites
from protection.engine import Engine
from protection.geodesy import Position, azimuth_of, offset_of
from protection.zones import StationZone
from registrations.filings.kinds.base import domestic_position


class NearbyStation(NamedTuple):
    """A station whose protected contour covers the site, or is near enough to register for."""

    # The id of its transmitter whose contour is nearest.
    station: str
    call_sign: str
    channel: int
    # These two are measured from the site to that transmitter.
    distance_km: float
    azimuth_deg: float
    outside_contour_km: float
    # A site that the contour already protects needs no registration.
    eligible: bool


def nearby_stations(site: Position, engine: Engine) -> list[NearbyStation]:
    """Return the stations in order of `outside_contour_km`, so those that cover the site lead."""
    domestic_position(site._asdict(), "location")
    engine.require_stations()
    limit_km = engine.edition.max_outside_contour_km
    candidates = {
        (zone.source.name, zone.channel)
        for zone, _ in engine.index.near(site, limit_km)
        if isinstance(zone, StationZone)
    }
    found = []
    for name, channel in candidates:
        transmitters = engine.directory.matching(name, channel).get(name)
        if not transmitters:
            continue
        transmitter, outside_km, is_covered = receive_sites.distance_from_contour(
            site, transmitters
        )
        if outside_km <= limit_km:
            offset = offset_of(transmitter.centre, centre=site)
            found.append(
                NearbyStation(
                    station=transmitter.source.id,
                    call_sign=name,
                    channel=channel,
                    distance_km=abs(offset),
                    azimuth_deg=azimuth_of(offset),
                    outside_contour_km=outside_km,
                    eligible=not is_covered,
                )
            )
    return sorted(found, key=lambda each: (each.outside_contour_km, each.call_sign))
