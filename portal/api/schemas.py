"""Serializers that describe the API's requests and responses in its OpenAPI schema.

A class's name, without any "Serializer" suffix, is the name of its component in the schema.
"""

import copy
from http import HTTPStatus
from typing import Any

from drf_spectacular.utils import OpenApiParameter, PolymorphicProxySerializer, inline_serializer
from rest_framework import serializers as s

from protection.errors import GapCode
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


def _inline(name: str, /, *, many: bool = False, **fields: Any) -> Any:
    return inline_serializer(name, fields, many=many)


class Error(s.Serializer[Any]):
    field = s.CharField(allow_null=True)
    code = s.CharField()
    detail = s.CharField()


PAGING_PARAMETERS = [OpenApiParameter("page_size", int), OpenApiParameter("offset", int)]
PROBLEM = _inline(
    "Problem",
    type=s.CharField(),
    title=s.CharField(),
    status=s.IntegerField(),
    detail=s.CharField(),
    errors=Error(many=True),
)


def problems(*statuses: int) -> dict[Any, Any]:
    """Return ``responses`` entries that describe each status as a problem document."""
    return {(status, "application/problem+json"): PROBLEM for status in statuses}


def with_common_problems(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """Add to every operation the errors that any request can meet, such as a bad key or an outage.

    drf-spectacular calls this on the finished schema.
    """
    content = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for path in result["paths"].values():
        for operation in path.values():
            for status in (400, 401, 404, 413, 415, 429, 503):
                described = {"description": HTTPStatus(status).phrase, "content": content}
                operation["responses"].setdefault(str(status), described)
    return result


STATUS = _inline(
    "Status",
    code=s.CharField(),
    name=s.CharField(),
    edition=s.CharField(),
    version=s.CharField(help_text="The release of this software."),
    in_service=s.BooleanField(help_text="False while the database is on trial."),
    stations=s.IntegerField(),
    registrations=s.IntegerField(),
    peers=_inline(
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

ANSWER = _inline(
    "Answer",
    edition=s.CharField(),
    ground_haat_m=s.FloatField(allow_null=True),
    reserved=s.ListField(child=s.IntegerField()),
    gaps=_inline(
        "Gap", many=True, code=s.ChoiceField([each.value for each in GapCode]), detail=s.CharField()
    ),
    less_congested=s.ListField(child=s.CharField(), required=False, help_text="Edition 2019."),
    channels=_inline(
        "Channel",
        many=True,
        channel=s.IntegerField(allow_null=True, help_text="Null for the duplex gap."),
        lower_mhz=s.IntegerField(required=False, help_text="Edition 2019."),
        upper_mhz=s.IntegerField(required=False),
        available=s.BooleanField(),
        max_eirp_dbm=s.FloatField(allow_null=True),
        reasons=_inline(
            "Reason", many=True, rule=s.CharField(), source=s.CharField(), detail=s.CharField()
        ),
        schedule=_inline(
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
    haat_m = s.FloatField(allow_null=True, help_text="As filed, or else as computed from terrain.")
    haat_computed = s.BooleanField()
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


FEATURE = _inline("Feature", type=s.CharField(), geometry=s.DictField(), properties=s.DictField())

FACILITY = _inline(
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
        allow_null=True,
        help_text="A link's transmitter. The link's own position is its receiver's.",
    ),
    co_channel_km=s.FloatField(),
    adjacent_km=s.FloatField(allow_null=True),
)


class EquipmentFields(s.Serializer[Equipment]):
    fcc_id = s.CharField()
    certified = s.BooleanField()
    device_types = s.SerializerMethodField(help_text="The types, by their names in PAWS.")
    status = s.CharField()
    status_date = s.DateField(allow_null=True)

    def get_device_types(self, row: Equipment) -> list[str]:
        return [each.name for each in row.device_types]


def _confidential_field(kind: Kind, name: str) -> Any:
    """Return an optional copy of one of a kind's fields, which only some readers are shown."""
    field = declared_fields(kind.record_serializer)[name]
    return copy_field(field, required=False, help_text="Only for its owner and for staff.")


def copy_field(field: Any, **changes: Any) -> Any:
    """Return a copy of a DRF field with some arguments changed. DRF keeps them in ``_kwargs``."""
    return type(field)(**copy.deepcopy(field._kwargs) | changes)


def _record_serializer(kind: Kind) -> Any:
    """Build the serializer that describes a registration of this kind as the API returns it."""
    fields = {name: _confidential_field(kind, name) for name in kind.confidential}
    fields["protection"] = s.DictField(
        required=False, help_text="A receive site's keyhole, as this administrator computes it."
    )
    fields["safe_channels"] = s.DictField(
        required=False, help_text="A venue's safe channels, as this administrator computes them."
    )
    fields["held_amendment"] = s.DictField(
        required=False,
        help_text="A changed version that waits for review. Only for owner and staff.",
    )
    fields["proceeding"] = s.CharField(
        required=False, help_text="The id of its proceeding that is on notice."
    )
    return type(f"{type(kind).__name__}Record", (kind.record_serializer, EnvelopeFields), fields)


_RECORDS = {name: _record_serializer(kind) for name, kind in KINDS.items()}
NEW_REGISTRATION = PolymorphicProxySerializer(
    "NewRegistration", {name: kind.input_serializer for name, kind in KINDS.items()}, "kind"
)


def record(*, many: bool | None = None) -> Any:
    return PolymorphicProxySerializer(
        component_name="Registration",
        serializers=_RECORDS,
        resource_type_field_name="kind",
        many=many,
    )


VERSIONS = _inline(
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


RENEWALS = _inline(
    "Renewals",
    results=_inline(
        "Renewal",
        many=True,
        id=s.CharField(),
        record=s.DictField(allow_null=True),
        errors=Error(many=True),
    ),
)
ELIGIBILITY = _inline(
    "Eligibility",
    next=s.CharField(allow_null=True),
    results=_inline(
        "EligibleStation",
        many=True,
        station=s.CharField(),
        call_sign=s.CharField(),
        channel=s.IntegerField(),
        distance_km=s.FloatField(help_text="The distance to the transmitter."),
        azimuth_deg=s.FloatField(),
        outside_contour_km=s.FloatField(),
    ),
)
SCHEDULE = _inline(
    "Schedule",
    time_zone=s.CharField(),
    schedule=EventFields(many=True),
    left_out=s.IntegerField(help_text="The number of events outside the coming year."),
    notes=s.ListField(child=s.CharField(), help_text="What was left out, and why."),
    unreadable=s.ListField(child=s.CharField(), help_text="The events that were skipped."),
)


class RowError(Error):
    column = s.CharField(allow_null=True, help_text="The column's heading in the sheet.")


IMPORT = _inline(
    "Import",
    id=s.IntegerField(),
    name=s.CharField(),
    kind=s.CharField(),
    stage=s.ChoiceField(UploadStage.values),
    cause=s.CharField(allow_blank=True, help_text="Why it stopped."),
    total=s.IntegerField(),
    done=s.IntegerField(),
    counts=s.DictField(
        child=s.IntegerField(), help_text="The number of results with each outcome."
    ),
    notes=s.ListField(child=s.CharField(), help_text="What was assumed."),
    columns=_inline(
        "SheetColumn",
        many=True,
        heading=s.CharField(),
        column=s.CharField(allow_null=True, help_text="What it was read as, if it was used."),
        samples=s.ListField(child=s.CharField()),
    ),
    next=s.CharField(allow_null=True),
    results=_inline(
        "Row",
        many=True,
        row=s.IntegerField(help_text="A row that makes several registrations has several results."),
        outcome=s.ChoiceField(RowOutcome.values),
        errors=RowError(many=True),
        notes=_inline("RowNote", many=True, code=s.CharField(), detail=s.CharField()),
        record=s.DictField(allow_null=True),
    ),
)


class ProceedingSerializer(ProceedingFields):
    matter = s.ChoiceField([each.value for each in Matter])


class ClaimSerializer(ClaimFields):
    holder = s.CharField(help_text="The administrator that must answer it.")
    status = s.ChoiceField(ClaimStatus.values)
    received = s.DateTimeField(allow_null=True)
    answers = RemarkFields(many=True)
    resolution = ResolutionFields(allow_null=True)
    reversal = RemarkFields(allow_null=True)
    referral = RemarkFields(allow_null=True)
    escalated = s.DateTimeField(allow_null=True)


class _DirectiveStatusFields(OrderFields):
    status = s.ChoiceField(
        ["active", "ended", *ReceiptOutcome.values[1:]],
        help_text="Its status at this administrator.",
    )
    applied_by = s.ListField(child=s.CharField())
    receipts = s.ListField(child=s.DictField(), help_text="What each administrator did with it.")


_DIRECTIVES: dict[str, Any] = {
    str(kind): type(
        f"{fields.__name__.removesuffix('Fields')}Directive", (fields, _DirectiveStatusFields), {}
    )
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
