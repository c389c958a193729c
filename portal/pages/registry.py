"""The public registry: registrations, stations and other protected facilities."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from federation.peers.models import Peer
from portal import geojson
from portal.filters import RegistrationFilters, StationFilters
from portal.pages import changes
from portal.pages.listing import listed
from portal.pages.records import illustrated
from protection.channels import band_of, edges_mhz
from registrations.errors import NotFoundError
from registrations.filings import selectors as filings
from registrations.filings.statuses import MOVES
from registrations.incumbents import selectors as incumbents
from registrations.live import current_engine


@login_not_required
def registrations(request: HttpRequest) -> HttpResponse:
    context = listed(request, RegistrationFilters, filings.newest_first())
    return render(request, "registry/registrations.html", context)


@login_not_required
def registration(request: HttpRequest, id: str) -> HttpResponse:
    found, engine = filings.get_registration(id), current_engine()
    versions = filings.history(found, request.user)
    history = [
        (version, changes.between(versions[index - 1].record, version.record) if index else [])
        for index, version in enumerate(versions)
    ]
    mine = found.belongs_to(request.user)
    context = illustrated(found.record, engine) | {
        "registration": found,
        "record": filings.described(found, request.user, engine),
        "position": found.definition.summary(found.record).position,
        "origin": Peer.objects.filter(code=found.administrator).first(),
        "moves": [move.name for status, move in MOVES if mine and status == found.status],
        "history": history[::-1],
    }
    return render(request, "registry/registration.html", context)


@login_not_required
def stations(request: HttpRequest) -> HttpResponse:
    rows = incumbents.current_transmitters().defer("contour")
    return render(request, "registry/stations.html", listed(request, StationFilters, rows))


@login_not_required
def station(request: HttpRequest, id: str) -> HttpResponse:
    events = incumbents.station_history(id)
    history = [(event, changes.differences(event.changes)) for event in events]
    try:
        row = incumbents.get_transmitter(id)
    except NotFoundError:
        if not history:
            raise
        return render(request, "registry/station_gone.html", {"history": history}, status=410)
    zone, filed = incumbents.zone_of(row), row.station
    siblings = incumbents.current_transmitters().filter(stem=row.stem, facility_id=row.facility_id)
    context = {
        "row": row,
        "station": filed,
        "edges_mhz": edges_mhz(row.channel),
        "level": incumbents.edition().contour_levels[filed.modulation, band_of(row.channel)],
        "reach_km": (row.distances_km.min(), row.distances_km.max()),
        "siblings": siblings.exclude(pk=row.pk),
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
    zones = [
        zone
        for zone in incumbents.facilities()
        if all(
            word in f"{zone.source.name} {zone.service}".casefold()
            for word in typed.casefold().split()
        )
    ]
    return render(request, "registry/facilities.html", {"zones": zones, "typed": typed})


@login_not_required
def facility(request: HttpRequest, id: str) -> HttpResponse:
    zone = incumbents.get_facility(id)
    context = {"zone": zone, "features": geojson.footprints([zone])}
    return render(request, "registry/facility.html", context)
