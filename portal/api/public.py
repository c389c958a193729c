"""The read-only API that needs no account: status, channels, incumbents and equipment."""

from typing import Any

from django.conf import settings
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action, api_view, permission_classes
from rest_framework.mixins import ListModelMixin
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from federation.peers.alarms import alarms_about
from federation.peers.services import active_peers
from portal.api import schemas
from portal.api.pagination import OffsetPages
from portal.downloads import geojson
from portal.http import rate_limits
from portal.queries import lookups
from portal.queries.filters import EquipmentFilters, StationFilters
from protection.contours import computed_haat_m
from protection.geodesy import Position
from protection.shapes import Radials
from protection.terrain import Terrain
from registrations.core.fields import read_fields
from registrations.core.timestamps import stamp
from registrations.equipment.models import Equipment
from registrations.equipment.selectors import all_equipment
from registrations.filings import selectors as filings
from registrations.filings.eligibility import NearbyStation, nearby_stations
from registrations.incumbents import facilities
from registrations.incumbents import selectors as incumbents
from registrations.incumbents.models import Transmitter
from registrations.incumbents.terrain_store import current_terrain
from registrations.journal.selectors import chain_of, is_in_service
from registrations.runtime.engine import current_engine


@extend_schema(responses=schemas.STATUS)
@api_view()
@permission_classes([AllowAny])
def status(request: Request) -> Response:
    """Describe this administrator and its peers.

    `stations` counts transmitters. `registrations` counts the active ones, including copies.
    """
    return Response(
        {
            "code": settings.TVWS_CODE,
            "name": settings.TVWS_NAME,
            "edition": settings.TVWS_EDITION,
            "version": settings.TVWS_VERSION,
            "in_service": is_in_service(),
            "stations": incumbents.current_dataset().station_count,
            "registrations": filings.active().count(),
            "peers": [
                {
                    "code": peer.code,
                    "name": peer.name,
                    "url": peer.url,
                    "serial": chain_of(peer.code).serial,
                    "last_sync": peer.last_success and stamp(peer.last_success),
                    "alarms": [alarm.key.rpartition(".")[2] for alarm in alarms_about(peer)],
                }
                for peer in active_peers()
            ],
        }
    )


@extend_schema(
    parameters=[lookups.LookupFields], responses={200: schemas.ANSWER} | schemas.problems(400, 503)
)
@api_view()
@permission_classes([AllowAny])
def channels(request: Request) -> Response:
    """Look up the 48 hours from `at`, on every channel that the class of device may ever use."""
    rate_limits.enforce(request, rate_limits.LOOK_UPS)
    answer = lookups.look_up(current_engine(), request.query_params.dict())
    return Response(lookups.as_json(answer), headers={"Cache-Control": "no-store"})


@extend_schema(
    parameters=[lookups.PlaceFields],
    responses={200: schemas.ELIGIBILITY} | schemas.problems(400, 503),
)
@api_view()
@permission_classes([AllowAny])
def eligibility(request: Request) -> Response:
    """List the stations that a receive site here could register, nearest contour first."""
    rate_limits.enforce(request, rate_limits.LOOK_UPS)
    place = read_fields(lookups.PlaceFields, request.query_params.dict())
    found = nearby_stations(Position(place["lat"], place["lon"]), current_engine())
    results = [_describe_nearby(each) for each in found if each.eligible]
    return Response({"next": None, "results": results})


def _describe_nearby(station: NearbyStation) -> dict[str, Any]:
    return {
        name: round(value, 2) if isinstance(value, float) else value
        for name, value in station._asdict().items()
        if name != "eligible"
    }


class StationViewSet(GenericViewSet[Transmitter]):
    permission_classes = [AllowAny]
    queryset = incumbents.current_transmitters()
    serializer_class = schemas.StationFields
    filter_backends = [DjangoFilterBackend]
    filterset_class = StationFilters
    pagination_class = OffsetPages
    lookup_url_kwarg = "id"
    lookup_field = "key"

    def list(self, request: Request) -> Response:
        """List every station's transmitters. `call_sign` matches with or without its suffix."""
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset()).defer("contour"))
        terrain = current_terrain()
        return self.get_paginated_response([_describe_station(row, terrain) for row in page or []])

    @extend_schema(responses={200: schemas.StationFields} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(_describe_station(incumbents.get_transmitter(id), current_terrain()))

    @extend_schema(responses={200: schemas.FEATURE} | schemas.problems(404))
    @action(detail=True)
    def contour(self, request: Request, id: str) -> Response:
        """Get the contour. `properties.distances_km` has 360 radials, starting at true north."""
        row = incumbents.get_transmitter(id)
        contour = Radials(row.station.position, row.distances_km)
        return Response(
            geojson.feature(
                geojson.geometry_of(contour.geometry(), contour.centre),
                id=row.key,
                call_sign=row.call_sign,
                channel=row.channel,
                approximate=bool(row.assumptions),
                distances_km=[round(km, 3) for km in row.distances_km.tolist()],
            )
        )


def _describe_station(row: Transmitter, terrain: Terrain) -> dict[str, Any]:
    derived = {
        "haat_m": row.filed["haat_m"],
        "haat_computed": False,
        "approximate": bool(row.assumptions),
        "assumptions": row.assumptions,
    }
    if (haat_m := computed_haat_m(row.station, terrain)) is not None:
        derived |= {"haat_m": haat_m, "haat_computed": True}
    return {"id": row.key, **row.filed, **derived}


class FacilityViewSet(GenericViewSet[Any]):
    permission_classes = [AllowAny]
    serializer_class = type(schemas.FACILITY)
    pagination_class = OffsetPages
    lookup_field = "id"

    @extend_schema(parameters=[OpenApiParameter("q", description="Name, service or licensee.")])
    def list(self, request: Request) -> Response:
        """List links, land mobile areas and base stations, offshore areas and observatories."""
        found: Any = facilities.search_facilities(request.query_params.get("q", ""))
        page = self.paginate_queryset(found) or []
        return self.get_paginated_response([_describe_facility(each) for each in page])

    @extend_schema(responses={200: schemas.FACILITY} | schemas.problems(404))
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(_describe_facility(facilities.get_facility(id)))


def _describe_facility(facility: facilities.Facility) -> dict[str, Any]:
    zone = facility.zone
    transmitter = facility.transmitter
    return {
        "id": zone.source.id,
        "name": zone.source.name,
        "licensee": facility.licensee,
        "service": facility.service,
        "rule": facility.rule,
        "channels": facility.channels,
        "latitude": round(zone.centre.latitude, 6),
        "longitude": round(zone.centre.longitude, 6),
        "transmitter": transmitter and transmitter._asdict(),
        "co_channel_km": facility.co_channel_km,
        "adjacent_km": facility.adjacent_km,
    }


class EquipmentViewSet(ListModelMixin, GenericViewSet[Equipment]):
    """List the certified FCC IDs. `status=revoked` lists those that are no longer certified."""

    permission_classes = [AllowAny]
    queryset = all_equipment()
    serializer_class = schemas.EquipmentFields
    filter_backends = [DjangoFilterBackend]
    filterset_class = EquipmentFilters
    pagination_class = OffsetPages
