"""Receive sites: where one stands against a station's contour, and its keyhole (15.712(b))."""

from collections.abc import Sequence
from typing import NamedTuple

from protection.editions import Edition, Separation
from protection.geodesy import Position, azimuth_of, distance_km, offset_of
from protection.reasons import Source
from protection.shapes import depth_km
from protection.zones import KeyholeZone, StationZone

# A station this far from the transmitter that a record names is some other station.
_SAME_STATION_KM = 100.0


class Standing(NamedTuple):
    transmitter: StationZone
    # To the nearest edge of the station's contours; negative inside them.
    outside_contour_km: float


def standing(site: Position, transmitters: Sequence[StationZone]) -> Standing:
    """A station's contour is the union of its transmitters', so the nearest edge decides."""
    return min(
        (Standing(each, _outside_km(site, each)) for each in transmitters),
        key=lambda candidate: candidate.outside_contour_km,
    )


def _outside_km(site: Position, transmitter: StationZone) -> float:
    offset = offset_of(site, centre=transmitter.centre)
    return transmitter.shape.gap_km(offset) or -depth_km(transmitter.shape, offset)


def received_transmitter(
    named: Position, transmitters: Sequence[StationZone]
) -> StationZone | None:
    """Which of a station's transmitters a record means, if we know it at all."""
    nearest = min(transmitters, key=lambda each: distance_km(named, each.centre), default=None)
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
    """Protection stops where the contour takes over; with only a position, at the rule's limits."""
    limits = edition.receive_site
    if isinstance(transmitter, Position):
        target, arc = transmitter, limits.arc
    else:
        target = transmitter.centre
        to_contour_km = transmitter.shape.edge_toward_centre_km(offset_of(site, centre=target))
        arc = Separation(to_contour_km, min(to_contour_km, limits.arc.adjacent_km))
    azimuth_deg = azimuth_of(offset_of(target, centre=site))
    receiver = f"a site that receives {call_sign}"
    return KeyholeZone(source, site, receiver, channel, azimuth_deg, arc, limits)
