"""Sheets of registrations, and calendars."""

from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action, api_view, parser_classes
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from portal.api import files, schemas
from portal.api.pagination import ByOffset
from portal.downloads import spreadsheets
from portal.http.permissions import current_user
from portal.queries.lookups import PlaceFields
from protection.geodesy import Position
from registrations.core.fields import Fields, Text, read_fields
from registrations.filings.kinds import KINDS
from registrations.filings.validation.calendars import schedule_from
from registrations.parsing import calendars
from registrations.sheets import files as sheet_files
from registrations.sheets import services
from registrations.sheets.models import Result, Upload

_SHOWN = ("id", "name", "kind", "stage", "cause", "total", "done", "counts", "notes")
_STARTED = dict.fromkeys((200, 202), schemas.IMPORT)


def _for_every_row() -> Text:
    return Text(300, required=False, allow_blank=True, help_text="For rows that give none.")


class ImportFields(Fields):
    kind = serializers.ChoiceField(list(KINDS))
    dry_run = serializers.BooleanField(default=False, help_text="Check, and save nothing.")
    owner, contact_name, address, phone, email = (
        _for_every_row() for _ in services.DEFAULT_COLUMNS
    )


class Imports(GenericViewSet[Upload]):
    queryset = Upload.objects.none()
    parser_classes = files.PARSERS
    pagination_class = ByOffset
    lookup_field, lookup_value_converter = "id", "int"

    @extend_schema(
        request=files.BODY,
        parameters=[ImportFields],
        responses=_STARTED | schemas.problems(400, 401, 413, 429, 503),
    )
    def create(self, request: Request) -> Response:
        """A CSV or Excel sheet. Up to 2,000 rows give 200, with every row's outcome.

        More give 202. Ask its `Location` until `stage` is `checked`, `saved` or `stopped`.
        """
        content, name = files.file_of(request, sheet_files.MAX_BYTES)
        asked = read_fields(ImportFields, files.options_of(request), strict=True)
        upload = services.create_upload(
            content,
            name=name,
            kind=asked["kind"],
            defaults=asked,
            saving=not asked["dry_run"],
            by=current_user(request),
        )
        services.start_processing(upload)
        return self._started(upload)

    @extend_schema(
        parameters=schemas.PAGED, responses={200: schemas.IMPORT} | schemas.problems(401, 404)
    )
    def retrieve(self, request: Request, id: int) -> Response:
        """With the rows that are done so far. It is kept for a week."""
        upload = services.get_upload(id, current_user(request))
        results: Any = upload.results.all()
        rows = [each.as_json() for each in self.paginate_queryset(results) or []]
        return Response(_described(upload) | self.get_paginated_response(rows).data)

    @extend_schema(request=None, responses=_STARTED | schemas.problems(401, 404, 409))
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, id: int) -> Response:
        """Registers the rows of a dry run."""
        return self._started(services.confirm_upload(id, by=current_user(request)))

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR} | schemas.problems(401, 404))
    @action(detail=True, pagination_class=None)
    def refused(self, request: Request, id: int) -> HttpResponseBase:
        """The refused rows with their causes, as a sheet to fix and send."""
        return spreadsheets.refused_rows_download(services.get_upload(id, current_user(request)))

    def _started(self, upload: Upload) -> Response:
        location = self.request.build_absolute_uri(reverse("api:import-detail", args=[upload.pk]))
        rows = [] if upload.is_running else list(map(Result.as_json, upload.results.all()))
        return Response(
            _described(upload) | {"next": None, "results": rows},
            status=202 if upload.is_running else 200,
            headers={"Location": location},
        )


def _described(upload: Upload) -> dict[str, Any]:
    return {name: getattr(upload, name) for name in _SHOWN}


@extend_schema(
    request=files.BODY,
    parameters=[PlaceFields],
    responses={200: schemas.SCHEDULE} | schemas.problems(400, 401, 413),
)
@api_view(["POST"])
@parser_classes(files.PARSERS)
def schedules(request: Request) -> Response:
    """Turns an .ics calendar into a `schedule` for a site. Nothing is saved."""
    content, _ = files.file_of(request, calendars.MAX_BYTES)
    place = read_fields(PlaceFields, files.options_of(request))
    return Response(schedule_from(content, Position(place["lat"], place["lon"])))
