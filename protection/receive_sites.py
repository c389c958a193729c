"""A receive site's distance from a station's contour, and the site's keyhole (15.712(b))."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from protection.editions import Edition, Separation
from protection.geodesy import Position, azimuth_of, distance_km, offset_of
from protection.reasons import Source
from protection.shapes import depth_km
from protection.zones import KeyholeZone, StationZone

# A station this far from the transmitter that a record names is some other station.
_SAME_STATION_KM = 100.0


class ContourDistance(NamedTuple):
    """A site's distance from a station's nearest contour, and that contour's transmitter."""

    transmitter: StationZone
    # This is measured to the nearest edge, and is negative inside the contour. It is 0 in the
    # unprotected part of a foreign contour.
    outside_contour_km: float
    # A site that a contour already protects needs no registration.
    is_covered: bool


def distance_from_contour(site: Position, transmitters: Sequence[StationZone]) -> ContourDistance:
    """Return how far the site lies outside the contours of a station's transmitters.

    A station's contour is the union of its transmitters' contours, so the nearest one decides.
    """
    return min(
        (_distance_from(site, each) for each in transmitters),
        key=lambda candidate: candidate.outside_contour_km,
    )


# A registration is measured twice in a row: to check it, and to show it. That is 7% of a sheet.
@lru_cache(maxsize=32)
def _distance_from(site: Position, transmitter: StationZone) -> ContourDistance:
    offset = offset_of(site, centre=transmitter.centre)
    if transmitter.shape.gap_km(offset) > 0:
        return ContourDistance(transmitter, transmitter.whole_contour.gap_km(offset), False)
    return ContourDistance(transmitter, -depth_km(transmitter.shape, offset), True)


def nearest_to(position: Position, transmitters: Sequence[StationZone]) -> StationZone:
    return min(transmitters, key=lambda each: distance_km(position, each.centre))


def received_transmitter(
    named: Position, transmitters: Sequence[StationZone]
) -> StationZone | None:
    """Return the transmitter nearest the position that a record names, if one is near enough."""
    nearest = nearest_to(named, transmitters) if transmitters else None
    if nearest and distance_km(named, nearest.centre) <= _SAME_STATION_KM:
        return nearest
    return None


def keyhole(
    source: Source,
    *,
    site: Position,
    call_sign: str,
    channel: int,
    transmitter: StationZone | Position,
    edition: Edition,
) -> KeyholeZone:
    """Build a receive site's keyhole, which points at the transmitter that the site receives.

    The arc ends where the station's own contour takes over. For a station that we do not know, pass
    only its position: the arc then has the rule's full lengths.
    """
    limits = edition.receive_site
    if isinstance(transmitter, Position):
        target = transmitter
        arc = limits.arc
    else:
        target = transmitter.centre
        to_contour_km = transmitter.shape.edge_toward_centre_km(offset_of(site, centre=target))
        arc = Separation(to_contour_km, min(to_contour_km, limits.arc.adjacent_km))
    azimuth_deg = azimuth_of(offset_of(target, centre=site))
    receiver = f"a site that receives {call_sign}"
    return KeyholeZone(source, site, receiver, channel, azimuth_deg, arc, limits)
