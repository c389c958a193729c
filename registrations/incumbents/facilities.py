"""What is protected besides TV stations and registrations: by the rule itself, or by a licence."""

from collections.abc import Iterator
from typing import NamedTuple

from protection import facilities as zones
from protection.geodesy import Position
from protection.reasons import Source, SourceKind
from protection.zones import KeyholeZone, ServiceZone
from registrations.core.errors import NotFoundError
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import corrections_in_force, edition


class Facility(NamedTuple):
    zone: ServiceZone | KeyholeZone
    service: str
    rule: str
    channels: tuple[int, ...]
    # For a link, toward its transmitter.
    co_channel_km: float
    adjacent_km: float | None
    licensee: str = ""
    transmitter: Position | None = None


def facilities() -> list[Facility]:
    return [*map(_area, zones.named_in_rule(edition())), *licensed_facilities()]


def get_facility(facility_id: str) -> Facility:
    for facility in facilities():
        if facility.zone.source.id == facility_id:
            return facility
    raise NotFoundError("There is no facility with this id.", code="not_found")


def search_facilities(typed: str) -> list[Facility]:
    words = typed.casefold().split()
    return [
        each
        for each in facilities()
        if all(
            w in f"{each.zone.source.name} {each.service} {each.licensee}".casefold() for w in words
        )
    ]


def licensed_facilities() -> Iterator[Facility]:
    licences = Licence.objects.exclude(service__in=Licence.MICROPHONE_SERVICES)
    corrected = dict(corrections_in_force("facility").values_list("key", "row"))
    for licence in licences.order_by("call_sign", "key"):
        for site_id, filed in sorted(licence.sites.items()):
            if (site := corrected.get(site_id, filed)) is None:
                continue
            source = Source(SourceKind.FACILITY, site_id, licence.call_sign)
            position, channel = Position(*site["position"]), site["channel"]
            if "transmitter" in site:
                facility = _link(source, position, Position(*site["transmitter"]), channel)
            else:
                facility = _area(zones.land_mobile_base(source, position, channel, edition()))
            yield facility._replace(licensee=licence.licensee)


def _area(zone: ServiceZone) -> Facility:
    return Facility(
        zone, zone.service, zone.rule, zone.channels, zone.co_channel_km, zone.adjacent_km
    )


def _link(source: Source, receiver: Position, transmitter: Position, channel: int) -> Facility:
    zone = zones.bas_link(
        source, receiver=receiver, transmitter=transmitter, channel=channel, edition=edition()
    )
    return Facility(
        zone, zones.BAS_LINK, zone.limits.rule, (channel,), *zone.arc, transmitter=transmitter
    )
