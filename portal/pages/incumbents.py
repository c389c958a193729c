"""Public pages for the data imported from the FCC: stations, other facilities and equipment."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render

from portal.downloads import geojson
from portal.pages import differences
from portal.pages.lists import paginate, render_list
from portal.queries.filters import EquipmentFilters, StationFilters
from protection.channels import band_of, edges_mhz
from protection.contours import computed_haat_m
from registrations.claims import selectors as claims
from registrations.core.errors import NotFoundError
from registrations.equipment.selectors import all_equipment
from registrations.incumbents import selectors as incumbents
from registrations.incumbents.facilities import get_facility, search_facilities
from registrations.incumbents.models import Event
from registrations.incumbents.terrain_store import current_terrain

_History = list[tuple[Event, list[differences.Difference]]]


@login_not_required
def station_list(request: HttpRequest) -> HttpResponseBase:
    rows = incumbents.current_transmitters().defer("contour")
    return render_list(request, "registry/stations.html", StationFilters, rows)


@login_not_required
def station_detail(request: HttpRequest, id: str) -> HttpResponse:
    history = _history(id)
    try:
        row = incumbents.get_transmitter(id)
    except NotFoundError as error:
        return _render_removed(request, history, "stations", error)
    zone = incumbents.zone_of(row)
    station = row.station
    siblings = incumbents.current_transmitters().filter(stem=row.stem, facility_id=row.facility_id)
    context = {
        "row": row,
        "station": station,
        "computed_haat_m": computed_haat_m(station, current_terrain()),
        "edges_mhz": edges_mhz(row.channel),
        "level": incumbents.edition().contour_levels[station.modulation, band_of(row.channel)],
        "reach_km": (row.distances_km.min(), row.distances_km.max()),
        "siblings": siblings.exclude(pk=row.pk),
        **_claims_context("station", id),
        "history": history,
        "features": [
            *geojson.footprints([zone]),
            geojson.marker(zone.centre, "transmitter", row.call_sign),
        ],
    }
    return render(request, "registry/station.html", context)


@login_not_required
def facility_list(request: HttpRequest) -> HttpResponse:
    query = request.GET.get("q", "")
    context = {"page": paginate(request, search_facilities(query)), "query": query}
    return render(request, "registry/facilities.html", context)


@login_not_required
def facility_detail(request: HttpRequest, id: str) -> HttpResponse:
    history = _history(id)
    try:
        facility = get_facility(id)
    except NotFoundError as error:
        return _render_removed(request, history, "facilities", error)
    features = geojson.footprints([facility.zone])
    if facility.transmitter:
        features.append(geojson.marker(facility.transmitter, "transmitter", "Transmitter"))
        features.append(geojson.marker(facility.zone.centre, "site", "Receiver"))
    context = {
        "facility": facility,
        "zone": facility.zone,
        "features": features,
        "history": history,
    }
    return render(request, "registry/facility.html", context | _claims_context("facility", id))


@login_not_required
def equipment_list(request: HttpRequest) -> HttpResponseBase:
    return render_list(request, "registry/equipment.html", EquipmentFilters, all_equipment())


def _claims_context(what: str, key: str) -> dict[str, object]:
    """Return the claims about a station or facility, and the correction in force if it has one."""
    correction = incumbents.corrections_in_force(what).filter(key=key).first()
    return {"claims": claims.about(what, key), "correction": correction}


def _history(key: str) -> _History:
    """Return each import's change to a station or facility."""
    return [
        (event, differences.from_changes(event.changes)) for event in incumbents.history_of(key)
    ]


def _render_removed(
    request: HttpRequest, history: _History, listing: str, error: Exception
) -> HttpResponse:
    """Show the history of what an import has removed, or raise `error` if it never existed."""
    if not history:
        raise error
    context = {"history": history, "listing": listing}
    return render(request, "registry/gone.html", context, status=410)
