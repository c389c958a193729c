"""The shapes of the API's answers, for its OpenAPI description."""

import copy
from http import HTTPStatus
from typing import Any

from drf_spectacular.utils import OpenApiParameter, PolymorphicProxySerializer, inline_serializer
from rest_framework import serializers as s

from registrations.claims.models import ClaimFields, ClaimStatus, RemarkFields, ResolutionFields
from registrations.core.fields import PositionFields, declared_fields
from registrations.equipment.models import Equipment
from registrations.filings.fields import EventFields
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Kind
from registrations.filings.models import EnvelopeFields
from registrations.filings.statuses import Matter
from registrations.orders.models import DIRECTIVES, OrderFields, ReceiptOutcome
from registrations.proceedings.models import ProceedingFields
from registrations.sheets.models import RowOutcome, UploadStage


def _shape(name: str, /, *, many: bool = False, **fields: Any) -> Any:
    return inline_serializer(name, fields, many=many)


class Error(s.Serializer[Any]):
    field = s.CharField(allow_null=True)
    code = s.CharField()
    detail = s.CharField()


PAGED = [OpenApiParameter("page_size", int), OpenApiParameter("offset", int)]
PROBLEM = _shape(
    "Problem",
    type=s.CharField(),
    title=s.CharField(),
    status=s.IntegerField(),
    detail=s.CharField(),
    errors=Error(many=True),
)


def problems(*statuses: int) -> dict[Any, Any]:
    return {(status, "application/problem+json"): PROBLEM for status in statuses}


def with_common_problems(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """Any request can have a bad key or body, come too often, or meet an outage."""
    content = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path in result["paths"].values():
        for operation in path.values():
            for status in (400, 401, 404, 413, 415, 429, 503):
                described = {"description": HTTPStatus(status).phrase, "content": content}
                operation["responses"].setdefault(str(status), described)
    return result


STATUS = _shape(
    "Status",
    code=s.CharField(),
    name=s.CharField(),
    edition=s.CharField(),
    stations=s.IntegerField(),
    registrations=s.IntegerField(),
    peers=_shape(
        "Peer",
        many=True,
        code=s.CharField(),
        name=s.CharField(),
        url=s.CharField(),
        serial=s.IntegerField(),
        last_sync=s.DateTimeField(allow_null=True),
        alarms=s.ListField(child=s.CharField()),
    ),
)

ANSWER = _shape(
    "Answer",
    edition=s.CharField(),
    ground_haat_m=s.FloatField(allow_null=True),
    reserved=s.ListField(child=s.IntegerField()),
    less_congested=s.ListField(child=s.CharField(), required=False, help_text="Edition 2019."),
    channels=_shape(
        "Channel",
        many=True,
        channel=s.IntegerField(allow_null=True, help_text="Null for the duplex gap."),
        lower_mhz=s.IntegerField(required=False, help_text="Edition 2019."),
        upper_mhz=s.IntegerField(required=False),
        available=s.BooleanField(),
        max_eirp_dbm=s.FloatField(allow_null=True),
        reasons=_shape(
            "Reason", many=True, rule=s.CharField(), source=s.CharField(), detail=s.CharField()
        ),
        schedule=_shape(
            "Span",
            many=True,
            start=s.DateTimeField(),
            end=s.DateTimeField(),
            max_eirp_dbm=s.FloatField(),
        ),
    ),
)


class StationFields(s.Serializer[Any]):
    id = s.CharField()
    call_sign = s.CharField()
    facility_id = s.IntegerField()
    site_number = s.IntegerField()
    country = s.CharField()
    service = s.CharField()
    modulation = s.CharField()
    channel = s.IntegerField()
    latitude = s.FloatField()
    longitude = s.FloatField()
    erp_kw = s.FloatField(allow_null=True)
    rcamsl_m = s.FloatField(allow_null=True)
    rcagl_m = s.FloatField(allow_null=True)
    haat_m = s.FloatField(allow_null=True)
    directional = s.BooleanField()
    pattern = s.ListField(child=s.ListField(child=s.FloatField()))
    rotation_deg = s.FloatField()
    elevation_pattern = s.ListField(child=s.ListField(child=s.FloatField()))
    electrical_tilt_deg = s.FloatField(allow_null=True)
    mechanical_tilt_deg = s.FloatField(allow_null=True)
    mechanical_tilt_azimuth_deg = s.FloatField(allow_null=True)
    licensee = s.CharField(allow_blank=True)
    community = s.CharField(allow_blank=True)
    approximate = s.BooleanField()
    assumptions = s.ListField(child=s.CharField())


FEATURE = _shape("Feature", type=s.CharField(), geometry=s.DictField(), properties=s.DictField())

FACILITY = _shape(
    "Facility",
    id=s.CharField(),
    name=s.CharField(),
    licensee=s.CharField(allow_blank=True),
    service=s.CharField(),
    rule=s.CharField(),
    channels=s.ListField(child=s.IntegerField()),
    latitude=s.FloatField(),
    longitude=s.FloatField(),
    transmitter=PositionFields(
        allow_null=True, help_text="A link's. Its own position is its receiver's."
    ),
    co_channel_km=s.FloatField(),
    adjacent_km=s.FloatField(allow_null=True),
)


class EquipmentFields(s.Serializer[Equipment]):
    fcc_id = s.CharField()
    certified = s.BooleanField()
    device_types = s.SerializerMethodField(help_text="As PAWS names them.")
    status = s.CharField()
    status_date = s.DateField(allow_null=True)

    def get_device_types(self, row: Equipment) -> list[str]:
        return [each.name for each in row.device_types]


def _optional(kind: Kind, name: str) -> Any:
    field: Any = declared_fields(kind.record_serializer)[name]
    only_for = "Only for its owner and for staff."
    return type(field)(**copy.deepcopy(field._kwargs) | {"required": False, "help_text": only_for})


def _record_of(kind: Kind) -> Any:
    protection = s.DictField(required=False, help_text="A receive site's keyhole, worked out here.")
    name = f"{type(kind).__name__}Record"
    return type(
        name,
        (kind.record_serializer, EnvelopeFields),
        {
            **{each: _optional(kind, each) for each in kind.confidential},
            "protection": protection,
            "safe_channels": s.DictField(required=False, help_text="At a venue, worked out here."),
            "proceeding": s.CharField(required=False, help_text="Its request that is on notice."),
        },
    )


_RECORDS = {name: _record_of(kind) for name, kind in KINDS.items()}
SENT = PolymorphicProxySerializer(
    "NewRegistration", {name: kind.input_serializer for name, kind in KINDS.items()}, "kind"
)


def record(*, many: bool | None = None) -> Any:
    return PolymorphicProxySerializer(
        component_name="Registration",
        serializers=_RECORDS,
        resource_type_field_name="kind",
        many=many,
    )


VERSIONS = _shape(
    "Version",
    many=True,
    version=s.IntegerField(),
    at=s.DateTimeField(),
    action=s.CharField(),
    by=s.CharField(),
    reason=s.CharField(allow_blank=True),
    actor=s.CharField(allow_blank=True),
    record=record(),
)


RENEWALS = _shape(
    "Renewals",
    results=_shape(
        "Renewal",
        many=True,
        id=s.CharField(),
        record=s.DictField(allow_null=True),
        errors=Error(many=True),
    ),
)
PROSPECTS = _shape(
    "Eligibility",
    next=s.CharField(allow_null=True),
    results=_shape(
        "EligibleStation",
        many=True,
        station=s.CharField(),
        call_sign=s.CharField(),
        channel=s.IntegerField(),
        distance_km=s.FloatField(help_text="To the transmitter."),
        azimuth_deg=s.FloatField(),
        outside_contour_km=s.FloatField(),
    ),
)
SCHEDULE = _shape("Schedule", time_zone=s.CharField(), schedule=EventFields(many=True))


class RowError(Error):
    column = s.CharField(allow_null=True, help_text="As the sheet heads it.")


IMPORT = _shape(
    "Import",
    id=s.IntegerField(),
    name=s.CharField(),
    kind=s.CharField(),
    stage=s.ChoiceField(UploadStage.values),
    cause=s.CharField(allow_blank=True, help_text="Why it stopped."),
    total=s.IntegerField(),
    done=s.IntegerField(),
    counts=s.DictField(child=s.IntegerField(), help_text="By outcome."),
    notes=s.ListField(child=s.CharField(), help_text="What was assumed."),
    next=s.CharField(allow_null=True),
    results=_shape(
        "Row",
        many=True,
        row=s.IntegerField(),
        outcome=s.ChoiceField(RowOutcome.values),
        errors=RowError(many=True),
        record=s.DictField(allow_null=True),
    ),
)


class Proceeding(ProceedingFields):
    matter = s.ChoiceField([each.value for each in Matter])


class Claim(ClaimFields):
    holder = s.CharField(help_text="The administrator that must answer it.")
    status = s.ChoiceField(ClaimStatus.values)
    received = s.DateTimeField(allow_null=True)
    answers = RemarkFields(many=True)
    resolution = ResolutionFields(allow_null=True)
    reversal = RemarkFields(allow_null=True)
    referral = RemarkFields(allow_null=True)
    escalated = s.DateTimeField(allow_null=True)


class _Directive(OrderFields):
    status = s.ChoiceField(["active", "ended", *ReceiptOutcome.values[1:]], help_text="Here.")
    applied_by = s.ListField(child=s.CharField())
    receipts = s.ListField(child=s.DictField(), help_text="What each administrator did with it.")


_DIRECTIVES: dict[str, Any] = {
    str(kind): type(f"{fields.__name__.removesuffix('Fields')}Directive", (fields, _Directive), {})
    for kind, fields in DIRECTIVES.items()
}
NEW_DIRECTIVE = PolymorphicProxySerializer(
    "NewDirective", {str(kind): fields for kind, fields in DIRECTIVES.items()}, "kind"
)


def directive(*, many: bool | None = None) -> Any:
    return PolymorphicProxySerializer(
        component_name="Directive",
        serializers=_DIRECTIVES,
        resource_type_field_name="kind",
        many=many,
    )
