"""The public registry: registrations, stations, other facilities and certified devices."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render

from federation.peers.models import Peer
from federation.peers.status import copy_status_by_peer
from portal.downloads import geojson
from portal.pages import differences
from portal.pages.lists import list_page, page_of
from portal.pages.record_context import SHEET, illustrated
from portal.queries.filters import EquipmentFilters, RegistrationFilters, StationFilters
from protection.channels import band_of, edges_mhz
from registrations.claims import selectors as claims
from registrations.core.errors import NotFoundError
from registrations.equipment.selectors import all_equipment
from registrations.filings import selectors as filings
from registrations.filings.models import Registration
from registrations.filings.protection_check import check_protection
from registrations.filings.services.review import decisions_on
from registrations.filings.statuses import TRANSITIONS
from registrations.incumbents import selectors as incumbents
from registrations.incumbents.facilities import get_facility, search_facilities
from registrations.incumbents.models import Event
from registrations.journal.selectors import entries_about
from registrations.proceedings import selectors as proceedings
from registrations.runtime.engine import current_engine

_NEIGHBOURS = 20
_History = list[tuple[Event, list[differences.Difference]]]


@login_not_required
def registrations(request: HttpRequest) -> HttpResponseBase:
    rows = filings.newest_first()
    return list_page(request, "registry/registrations.html", RegistrationFilters, rows, SHEET)


@login_not_required
def registration(request: HttpRequest, id: str) -> HttpResponse:
    found, engine = Registration.get(id), current_engine()
    versions = filings.history(found, request.user)
    history = [
        (version, differences.between(versions[index - 1].record, version.record) if index else [])
        for index, version in enumerate(versions)
    ]
    mine, position = found.belongs_to(request.user), found.definition.summary(found.record).position
    context = illustrated(shown := filings.describe(found, request.user, engine), engine) | {
        "registration": found,
        "record": shown,
        "position": position,
        "mine": mine,
        "proof": check_protection(found, engine),
        "holders": copy_status_by_peer(found),
        "neighbours": position and filings.neighbours_of(id, position)[:_NEIGHBOURS],
        "origin": Peer.objects.filter(code=found.administrator).first(),
        "moves": [move.name for status, move in TRANSITIONS if mine and status == found.status],
        "decisions": decisions_on(found)
        if getattr(request.user, "is_administrator", False)
        else [],
        "history": history[::-1],
        "proceedings": proceedings.about(id),
        "claims": claims.about("registration", id),
    }
    return render(request, "registry/registration.html", context)


@login_not_required
def receipt(request: HttpRequest, id: str) -> HttpResponse:
    found, engine = Registration.get(id), current_engine()
    context = illustrated(shown := filings.describe(found, request.user, engine), engine) | {
        "registration": found,
        "record": shown,
        "entry": entries_about(found.administrator, found.record_type, id).last(),
        "holders": copy_status_by_peer(found),
    }
    return render(request, "registry/receipt.html", context)


@login_not_required
def stations(request: HttpRequest) -> HttpResponseBase:
    rows = incumbents.current_transmitters().defer("contour")
    return list_page(request, "registry/stations.html", StationFilters, rows)


@login_not_required
def station(request: HttpRequest, id: str) -> HttpResponse:
    history = _history(id)
    try:
        row = incumbents.get_transmitter(id)
    except NotFoundError as error:
        return _gone(request, history, "stations", error)
    zone, filed = incumbents.zone_of(row), row.station
    siblings = incumbents.current_transmitters().filter(stem=row.stem, facility_id=row.facility_id)
    context = {
        "row": row,
        "station": filed,
        "edges_mhz": edges_mhz(row.channel),
        "level": incumbents.edition().contour_levels[filed.modulation, band_of(row.channel)],
        "reach_km": (row.distances_km.min(), row.distances_km.max()),
        "siblings": siblings.exclude(pk=row.pk),
        **_disputes("station", id),
        "history": history,
        "features": [
            *geojson.footprints([zone]),
            geojson.marker(zone.centre, "transmitter", row.call_sign),
        ],
    }
    return render(request, "registry/station.html", context)


@login_not_required
def facilities(request: HttpRequest) -> HttpResponse:
    typed = request.GET.get("q", "")
    context = {"page": page_of(request, search_facilities(typed)), "typed": typed}
    return render(request, "registry/facilities.html", context)


@login_not_required
def facility(request: HttpRequest, id: str) -> HttpResponse:
    history = _history(id)
    try:
        found = get_facility(id)
    except NotFoundError as error:
        return _gone(request, history, "facilities", error)
    features = geojson.footprints([found.zone])
    if found.transmitter:
        features.append(geojson.marker(found.transmitter, "transmitter", "Transmitter"))
        features.append(geojson.marker(found.zone.centre, "site", "Receiver"))
    context = {"facility": found, "zone": found.zone, "features": features, "history": history}
    return render(request, "registry/facility.html", context | _disputes("facility", id))


@login_not_required
def certified_devices(request: HttpRequest) -> HttpResponseBase:
    return list_page(request, "registry/equipment.html", EquipmentFilters, all_equipment())


def _disputes(what: str, key: str) -> dict[str, object]:
    correction = incumbents.corrections_in_force(what).filter(key=key).first()
    return {"claims": claims.about(what, key), "correction": correction}


def _history(key: str) -> _History:
    return [(event, differences.differences(event.changes)) for event in incumbents.history_of(key)]


def _gone(request: HttpRequest, history: _History, listing: str, error: Exception) -> HttpResponse:
    if not history:
        raise error
    context = {"history": history, "listing": listing}
    return render(request, "registry/gone.html", context, status=410)
