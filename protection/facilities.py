"""Zones for facilities other than TV stations: land mobile, offshore, astronomy and BAS links."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from protection.editions import Edition, Separation
from protection.geodesy import Position, azimuth_of, distance_km, offset_of
from protection.reasons import Source, SourceKind
from protection.schedules import Timetable
from protection.shapes import Area, Spot, shape_of
from protection.zones import KeyholeZone, ServiceZone, TemporaryKeyholeZone

BAS_LINK = "broadcast auxiliary link"
LAND_MOBILE = "land mobile radio"
OFFSHORE = "offshore radiotelephone"
RADIO_ASTRONOMY = "radio astronomy"

# The offshore areas have no southern limit. This is south of all US waters at their longitudes.
_SOUTH_OF_THE_GULF_COAST = 25.0


class NamedPlace(NamedTuple):
    """A place that the rule itself lists. Its zone is built only on request."""

    source: Source
    service: str
    build_zone: Callable[[], ServiceZone]


def named_in_rule(edition: Edition) -> list[ServiceZone]:
    """Build the zone of every place that the rule itself lists."""
    return [place.build_zone() for place in named_places(edition)]


def named_places(edition: Edition) -> Iterator[NamedPlace]:
    """Yield the land mobile areas, the offshore areas, the observatories and any closed areas."""
    for area in edition.land_mobile_areas:
        source = _facility_source("land-mobile", area.name)
        build = partial(
            _land_mobile_zone, source, area.centre, area.channels, edition.land_mobile_area
        )
        yield NamedPlace(source, LAND_MOBILE, build)
    for channel, edge in edition.offshore_areas:
        source = _facility_source("offshore", f"Gulf Coast, channel {channel}")
        yield NamedPlace(source, OFFSHORE, partial(_offshore_zone, source, channel, edge))
    for name, outline in edition.observatories:
        source = _facility_source("observatory", name)
        build = partial(_observatory_zone, source, outline, edition)
        yield NamedPlace(source, RADIO_ASTRONOMY, build)
    for name, rule, service, channel, outline in edition.closed_areas:
        source = _facility_source("closed", name)
        build = partial(_closed_zone, source, outline, rule, service, channel)
        yield NamedPlace(source, service, build)


def in_land_mobile_area(position: Position, channel: int, edition: Edition) -> bool:
    """Return whether the position is in a land mobile area that the rule lists for this channel."""
    return any(
        distance_km(position, area.centre) <= edition.land_mobile_area_radius_km
        for area in edition.land_mobile_areas
        if channel in area.channels
    )


def land_mobile_base(
    source: Source, position: Position, channel: int, edition: Edition
) -> ServiceZone:
    """Build the zone of a base station licensed by waiver outside the listed areas (15.712(d))."""
    return _land_mobile_zone(source, position, (channel,), edition.land_mobile_base)


def bas_link(
    source: Source,
    *,
    receiver: Position,
    transmitter: Position,
    channel: int,
    edition: Edition,
    timetable: Timetable | None = None,
) -> KeyholeZone:
    """Build the keyhole of a broadcast auxiliary link, which is temporary if it has a timetable.

    Under 15.712(c) the arc keeps its whole length, however near the transmitter is.
    """
    limits = edition.bas_link
    azimuth_deg = azimuth_of(offset_of(transmitter, centre=receiver))
    description = f"a {BAS_LINK}'s receiver"
    keyhole = (source, receiver, description, channel, azimuth_deg, limits.arc, limits)
    return TemporaryKeyholeZone(*keyhole, timetable) if timetable else KeyholeZone(*keyhole)


def _land_mobile_zone(
    source: Source, centre: Position, channels: tuple[int, ...], separation: Separation
) -> ServiceZone:
    return ServiceZone(source, Spot(centre), "15.712(d)", LAND_MOBILE, channels, *separation)


def _offshore_zone(source: Source, channel: int, edge: Sequence[Position]) -> ServiceZone:
    south = [Position(_SOUTH_OF_THE_GULF_COAST, end.longitude) for end in (edge[-1], edge[0])]
    return ServiceZone(source, Area.within([*edge, *south]), "15.712(e)", OFFSHORE, (channel,), 0)


def _observatory_zone(source: Source, outline: Sequence[Position], edition: Edition) -> ServiceZone:
    shape = shape_of(outline)
    return ServiceZone(
        source, shape, "15.712(h)", RADIO_ASTRONOMY, edition.channels, edition.observatory_km
    )


def _closed_zone(
    source: Source, outline: Sequence[Position], rule: str, service: str, channel: int
) -> ServiceZone:
    return ServiceZone(source, Area.within(outline), rule, service, (channel,), 0)


def _facility_source(prefix: str, name: str) -> Source:
    slug = re.sub(r"\W+", "-", f"{prefix} {name}".lower())
    return Source(SourceKind.FACILITY, slug, name)
