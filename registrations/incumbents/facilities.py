"""Read facilities: the incumbents other than TV stations.

A facility is either a place that the rule lists, or a link or base station of a ULS licence.
Building its zone is the costly part, so each function builds only the facilities that are used.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, overload

from django.db.models import QuerySet

from protection import facilities as zones
from protection.geodesy import Position
from protection.reasons import Source, SourceKind
from protection.zones import KeyholeZone, ServiceZone
from registrations.core.errors import NotFoundError
from registrations.incumbents.models import Licence
from registrations.incumbents.selectors import corrections_in_force, edition

# Every facility's id matches this. Other text might not be a valid key in a JSON query.
_ID = re.compile(r"[\w-]+")


class Facility(NamedTuple):
    """A facility's zone, with the facts that pages and the API show."""

    zone: ServiceZone | KeyholeZone
    service: str
    rule: str
    channels: tuple[int, ...]
    # The separation distances. A link's are those in the direction of its transmitter.
    co_channel_km: float
    adjacent_km: float | None
    licensee: str = ""
    transmitter: Position | None = None


class _Unbuilt(NamedTuple):
    """The searchable facts of a facility, and the function that builds it."""

    source: Source
    service: str
    licensee: str
    build: Callable[[], Facility]

    def matches(self, words: list[str]) -> bool:
        text = f"{self.source.name} {self.service} {self.licensee}".casefold()
        return all(word in text for word in words)


class FacilityList(Sequence[Facility]):
    """Search results that are built as they are read, so that a paginator builds only one page."""

    def __init__(self, matches: list[_Unbuilt]) -> None:
        self._matches = matches

    def __len__(self) -> int:
        return len(self._matches)

    @overload
    def __getitem__(self, index: int) -> Facility: ...
    @overload
    def __getitem__(self, index: slice) -> list[Facility]: ...
    def __getitem__(self, index: int | slice) -> Facility | list[Facility]:
        if isinstance(index, slice):
            return [match.build() for match in self._matches[index]]
        return self._matches[index].build()


def get_facility(facility_id: str) -> Facility:
    """Return the facility that has this id, or raise `NotFoundError`."""
    if _ID.fullmatch(facility_id):
        licences = Licence.objects.filter(sites__has_key=facility_id)
        for candidate in chain(_named_places(), _licensed_sites(licences)):
            if candidate.source.id == facility_id:
                return candidate.build()
    raise NotFoundError("There is no facility with this id.", code="not_found")


def search_facilities(query: str) -> FacilityList:
    """Return the facilities whose name, service and licensee contain every word of the query."""
    words = query.casefold().split()
    candidates = chain(_named_places(), _licensed_sites(Licence.objects.all()))
    return FacilityList([candidate for candidate in candidates if candidate.matches(words)])


def licensed_facilities() -> Iterator[Facility]:
    """Build every link and base station."""
    return (site.build() for site in _licensed_sites(Licence.objects.all()))


def _named_places() -> Iterator[_Unbuilt]:
    for place in zones.named_places(edition()):
        yield _Unbuilt(place.source, place.service, "", partial(_build_named_place, place))


def _licensed_sites(licences: QuerySet[Licence]) -> Iterator[_Unbuilt]:
    """Yield the links and base stations of these licences, with the corrections and additions."""
    licences = licences.exclude(service__in=Licence.MICROPHONE_SERVICES)
    corrections = list(corrections_in_force("facility"))
    corrected = {each.key: each.row for each in corrections}
    for licence in licences.order_by("call_sign", "key"):
        for site_id, filed in sorted(licence.sites.items()):
            # A correction may have removed the site.
            if site := corrected.get(site_id, filed):
                yield _unbuilt_site(site_id, licence.call_sign, site, licence.licensee)
    for each in corrections:
        if each.row and not each.source_row:
            yield _unbuilt_site(each.key, each.name, each.row, licensee="")


def _unbuilt_site(site_id: str, call_sign: str, site: dict[str, Any], licensee: str) -> _Unbuilt:
    source = Source(SourceKind.FACILITY, site_id, call_sign)
    if "transmitter" in site:
        service, build = zones.BAS_LINK, _build_link
    else:
        service, build = zones.LAND_MOBILE, _build_base_station
    return _Unbuilt(source, service, licensee, partial(build, source, site, licensee))


def _build_named_place(place: zones.NamedPlace) -> Facility:
    return _from_service_zone(place.build_zone(), licensee="")


def _build_base_station(source: Source, site: dict[str, Any], licensee: str) -> Facility:
    zone = zones.land_mobile_base(source, Position(*site["position"]), site["channel"], edition())
    return _from_service_zone(zone, licensee)


def _build_link(source: Source, site: dict[str, Any], licensee: str) -> Facility:
    channel = site["channel"]
    receiver = Position(*site["position"])
    transmitter = Position(*site["transmitter"])
    zone = zones.bas_link(
        source, receiver=receiver, transmitter=transmitter, channel=channel, edition=edition()
    )
    return Facility(
        zone, zones.BAS_LINK, zone.limits.rule, (channel,), *zone.arc, licensee, transmitter
    )


def _from_service_zone(zone: ServiceZone, licensee: str) -> Facility:
    return Facility(
        zone, zone.service, zone.rule, zone.channels, zone.co_channel_km, zone.adjacent_km, licensee
    )
