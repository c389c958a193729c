"""The API for uploading sheets of registrations, and for converting calendars."""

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
from portal.api.pagination import OffsetPages
from portal.downloads import spreadsheets
from portal.http.permissions import current_user
from portal.queries.lookups import PlaceFields
from protection.geodesy import Position
from registrations.core.fields import Text, read_fields
from registrations.filings.kinds import KINDS
from registrations.filings.validation.calendars import schedule_from
from registrations.parsing import calendars
from registrations.sheets import files as sheet_files
from registrations.sheets import selectors, services
from registrations.sheets.choices import ChoiceFields
from registrations.sheets.models import Result, Upload

_UPLOAD_FIELDS = ("id", "name", "kind", "stage", "cause", "total", "done", "counts", "notes")
_STARTED_RESPONSES = dict.fromkeys((200, 202), schemas.IMPORT)


def _default_value_field() -> Text:
    return Text(
        300, required=False, allow_blank=True, help_text="The value for rows that give none."
    )


class ImportFields(ChoiceFields):
    kind = serializers.ChoiceField(list(KINDS))
    dry_run = serializers.BooleanField(default=False, help_text="Check, and save nothing.")
    owner = _default_value_field()
    contact_name = _default_value_field()
    address = _default_value_field()
    phone = _default_value_field()
    email = _default_value_field()


class ImportViewSet(GenericViewSet[Upload]):
    queryset = Upload.objects.none()
    parser_classes = files.PARSERS
    pagination_class = OffsetPages
    lookup_field = "id"
    lookup_value_converter = "int"

    @extend_schema(
        request=files.REQUEST_BODY,
        parameters=[ImportFields],
        responses=_STARTED_RESPONSES | schemas.problems(400, 401, 413, 429, 503),
    )
    def create(self, request: Request) -> Response:
        """Upload a CSV file or a workbook. Up to 2,000 rows give 200, with every row's outcome.

        A longer sheet gives 202. Poll its `Location` until `stage` is `checked`, `saved` or
        `stopped`.
        """
        content, name = files.read_file(request, sheet_files.MAX_BYTES)
        options = read_fields(ImportFields, files.read_options(request), strict=True)
        upload = services.create_upload(
            content,
            name=name,
            kind=options["kind"],
            defaults=options,
            choices=options,
            saving=not options["dry_run"],
            by=current_user(request),
        )
        services.start_processing(upload)
        return self._started_response(upload)

    @extend_schema(
        parameters=schemas.PAGING_PARAMETERS,
        responses={200: schemas.IMPORT} | schemas.problems(401, 404),
    )
    def retrieve(self, request: Request, id: int) -> Response:
        """Get an import, with the rows that are done so far. An import is kept for a week."""
        upload = selectors.get_upload(id, current_user(request))
        results: Any = upload.results.all()
        rows = [each.as_json() for each in self.paginate_queryset(results) or []]
        return Response(_describe_upload(upload) | self.get_paginated_response(rows).data)

    @extend_schema(request=None, responses=_STARTED_RESPONSES | schemas.problems(401, 404, 409))
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, id: int) -> Response:
        """Register the rows of a dry run."""
        return self._started_response(services.confirm_upload(id, by=current_user(request)))

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR} | schemas.problems(401, 404))
    @action(detail=True, pagination_class=None)
    def refused(self, request: Request, id: int) -> HttpResponseBase:
        """Download the refused rows with their causes, as a sheet to fix and send again."""
        return spreadsheets.refused_rows_download(selectors.get_upload(id, current_user(request)))

    def _started_response(self, upload: Upload) -> Response:
        location = self.request.build_absolute_uri(reverse("api:import-detail", args=[upload.pk]))
        rows = [] if upload.is_running else list(map(Result.as_json, upload.results.all()))
        return Response(
            _describe_upload(upload) | {"next": None, "results": rows},
            status=202 if upload.is_running else 200,
            headers={"Location": location},
        )


def _describe_upload(upload: Upload) -> dict[str, Any]:
    columns = [
        {"heading": each["label"], "column": each["column"] or None, "samples": each["samples"]}
        for each in upload.reading.get("columns", ())
    ]
    return {name: getattr(upload, name) for name in _UPLOAD_FIELDS} | {"columns": columns}


class CalendarFields(PlaceFields):
    skip_unreadable = serializers.BooleanField(
        default=False, help_text="List an event that cannot be read, rather than refuse the file."
    )


@extend_schema(
    request=files.REQUEST_BODY,
    parameters=[CalendarFields],
    responses={200: schemas.SCHEDULE} | schemas.problems(400, 401, 413),
)
@api_view(["POST"])
@parser_classes(files.PARSERS)
def schedules(request: Request) -> Response:
    """Turn an .ics calendar into a `schedule` for a site. Nothing is saved."""
    content, _ = files.read_file(request, calendars.MAX_BYTES)
    options = read_fields(CalendarFields, files.read_options(request))
    site = Position(options["lat"], options["lon"])
    return Response(schedule_from(content, site, partial=options["skip_unreadable"]))
