"""Read the current stations, licences and corrections."""

from collections.abc import Sequence

from django.conf import settings
from django.db.models import QuerySet

from protection.directory import station_zone
from protection.editions import EDITIONS, Edition
from protection.geodesy import Position
from protection.zones import StationZone
from registrations.core.errors import NotFoundError
from registrations.incumbents.models import (
    CompleteService,
    Correction,
    Dataset,
    Event,
    Licence,
    Transmitter,
)


def edition() -> Edition:
    """Return the edition of the rule that this administrator follows."""
    return EDITIONS[settings.TVWS_EDITION]


def current_dataset() -> Dataset:
    """Return the current dataset, or an unsaved, empty one before the first load."""
    return Dataset.objects.filter(current=True).first() or Dataset()


def current_transmitters() -> QuerySet[Transmitter]:
    return Transmitter.objects.filter(dataset__current=True).order_by("call_sign", "channel", "key")


def get_transmitter(key: str) -> Transmitter:
    """Return the current transmitter that has this public id, or raise `NotFoundError`."""
    # PostgreSQL raises an error for a query that contains a NUL.
    found = key.isprintable() and current_transmitters().filter(key=key).first()
    if not found:
        raise NotFoundError("There is no station with this id.", code="not_found")
    return found


def history_of(key: str) -> QuerySet[Event]:
    """Return the changes to a station or facility, newest first."""
    events = Event.objects.order_by("-pk")
    return events.filter(key=key) if key.isprintable() else events.none()


def corrections_in_force(what: str) -> QuerySet[Correction]:
    """Return the corrections that apply now. ``what`` is "station" or "facility"."""
    return Correction.objects.filter(what=what, ended=None, unlisted=False)


def licences_in(services: Sequence[str]) -> QuerySet[Licence]:
    return Licence.objects.filter(service__in=services).order_by("key")


def has_microphone_licences() -> bool:
    services = Licence.MICROPHONE_SERVICES
    return licences_in(services).exists() or _is_complete(services)


def has_all_link_licences() -> bool:
    return _is_complete(Licence.LINK_SERVICES)


def _is_complete(services: Sequence[str]) -> bool:
    return CompleteService.objects.filter(service__in=services).exists()


def zone_of(transmitter: Transmitter) -> StationZone:
    return station_zone(
        transmitter.key,
        facility_id=transmitter.facility_id,
        call_sign=transmitter.call_sign,
        country=transmitter.country,
        channel=transmitter.channel,
        position=Position(transmitter.latitude, transmitter.longitude),
        distances_km=transmitter.distances_km,
    )


def current_zones() -> list[StationZone]:
    """Return every station's zone. They are read in one query, so they all come from one load."""
    rows = current_transmitters().defer("filed", "assumptions", "search_text", "contour_inputs")
    return [zone_of(transmitter) for transmitter in rows]
