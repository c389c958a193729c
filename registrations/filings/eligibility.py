"""The stations that a receive site could be registered for."""

from typing import NamedTuple

from protection import receive_sites
from protection.engine import Engine
from protection.geodesy import Position, azimuth_of, offset_of
from protection.zones import StationZone
from registrations.filings.kinds.base import domestic_position


class NearbyStation(NamedTuple):
    station: str
    call_sign: str
    channel: int
    # From the site to the transmitter.
    distance_km: float
    azimuth_deg: float
    # Zero or less inside the contour, where a site needs no registration.
    outside_contour_km: float

    @property
    def eligible(self) -> bool:
        return self.outside_contour_km > 0


def nearby_stations(site: Position, engine: Engine) -> list[NearbyStation]:
    """Nearest contour first, with those that already cover it."""
    domestic_position(site._asdict(), "location")
    engine.require_stations()
    limit_km, found = engine.edition.max_outside_contour_km, []
    near = (zone for zone, _ in engine.index.near(site, limit_km) if isinstance(zone, StationZone))
    for name, channel in {(zone.source.name, zone.channel) for zone in near}:
        transmitters = engine.directory.matching(name, channel).get(name)
        if not transmitters:
            continue
        transmitter, outside_km = receive_sites.distance_from_contour(site, transmitters)
        if outside_km <= limit_km:
            offset = offset_of(transmitter.centre, centre=site)
            found.append(
                NearbyStation(
                    transmitter.source.id,
                    name,
                    channel,
                    abs(offset),
                    azimuth_of(offset),
                    outside_km,
                )
            )
    return sorted(found, key=lambda each: (each.outside_contour_km, each.call_sign))
