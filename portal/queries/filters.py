"""The django-filter filter sets for the public lists. Pages and the API use the same ones."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import capfirst
from django_filters.fields import IsoDateTimeField
from django_filters.widgets import BooleanWidget

from portal.queries.form_fields import parse_field
from protection.call_signs import tidy_call_sign, without_suffix
from protection.channels import BROADCAST_CHANNELS
from protection.geodesy import Position
from registrations.claims import selectors as claims
from registrations.claims.models import Claim, ClaimKind, ClaimStatus
from registrations.equipment.models import DeviceType, Equipment, tidy_fcc_id
from registrations.filings import selectors as filings
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import Matter, Status
from registrations.incumbents.models import Transmitter
from registrations.orders import selectors as orders
from registrations.orders.models import DIRECTIVES, Order, OrderKind, ReceiptOutcome
from registrations.parsing.positions import read_position
from registrations.proceedings.models import Proceeding, ProceedingStatus


class _ChannelFilter(filters.NumberFilter):  # type: ignore[misc]
    field_class = forms.IntegerField

    def __init__(self, **options: Any) -> None:
        first = BROADCAST_CHANNELS[0]
        last = BROADCAST_CHANNELS[-1]
        super().__init__(label="Channel", min_value=first, max_value=last, **options)


class _PositionField(forms.CharField):
    def clean(self, value: Any) -> Position | None:
        text = super().clean(value)
        return parse_field(read_position, text) if text else None


class _PositionFilter(filters.CharFilter):  # type: ignore[misc]
    field_class = _PositionField


class _TimestampField(IsoDateTimeField):  # type: ignore[misc]
    def to_python(self, value: Any) -> Any:
        if value:
            # In a query string, an offset's plus sign arrives as a space unless it was escaped.
            value = re.sub(r"(T\S+) (\d\d:?\d\d)$", r"\1+\2", value)
        moment = super().to_python(value)
        if moment and not 1970 <= moment.year < 9999:
            raise forms.ValidationError("Give a year from 1970 on.")
        return moment


class _TimestampFilter(filters.IsoDateTimeFilter):  # type: ignore[misc]
    field_class = _TimestampField


def _filter_by_words(rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
    """Keep the rows whose search text contains every word of `text`."""
    for word in text.casefold().split():
        rows = rows.filter(search_text__contains=word)
    return rows


def code_filter(label: str) -> Any:
    """Return a filter for an administrator's or a state's code, in either case."""

    def matching(rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        # A dash selects the rows whose code is empty, such as offshore sites.
        return rows.filter(**{name: text.upper().strip("-")})

    return filters.CharFilter(label=label, method=matching, max_length=4)


def choice_filter(label: str, choices: Any, **options: Any) -> Any:
    return filters.ChoiceFilter(label=label, choices=choices, empty_label="Any", **options)


class RegistrationFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label="Owner, call sign, venue or ID", method=_filter_by_words, max_length=100
    )
    kind = choice_filter("Kind", [(name, kind.label) for name, kind in KINDS.items()])
    status = choice_filter("Status", Status.choices)
    administrator = code_filter("Administrator")
    state = code_filter("State")
    month = filters.CharFilter(label="Month registered", help_text="Such as 2027-01.", max_length=7)
    channel = _ChannelFilter(method="filter_channel")
    flagged = filters.BooleanFilter(label="Flagged", widget=BooleanWidget)
    site = _PositionFilter(
        label="At this site",
        help_text="Within 100 m of a latitude and longitude.",
        method=lambda rows, _, position: filings.at_site(rows, position),
    )
    changed_since = _TimestampFilter(
        label="Changed here since",
        method=lambda rows, _, moment: filings.changed_since(rows, moment),
    )

    class Meta:
        model = Registration
        fields: list[str] = []

    def filter_channel(self, rows: QuerySet[Any], name: str, channel: int) -> QuerySet[Any]:
        return rows.filter(channel_list__contains=f" {channel} ")


class StationFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label="Call sign, facility ID, community or licensee",
        method=_filter_by_words,
        max_length=100,
    )
    call_sign = filters.CharFilter(label="Call sign", method="filter_call_sign", max_length=30)
    channel = _ChannelFilter()
    country = choice_filter(
        "Country", [("US", "United States"), ("CA", "Canada"), ("MX", "Mexico")]
    )

    class Meta:
        model = Transmitter
        fields: list[str] = []

    def filter_call_sign(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        """Keep the exact matches or, if there are none, those that differ only in the suffix."""
        namesakes = rows.filter(stem=without_suffix(text))
        exact = namesakes.filter(call_sign=tidy_call_sign(text))
        return exact if exact.exists() else namesakes


class EquipmentFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label="FCC ID, or part of one", method="filter_partial_fcc_id", max_length=40
    )
    fcc_id = filters.CharFilter(label="FCC ID", lookup_expr="iexact", max_length=40)
    type = choice_filter(
        "Device type",
        [(each.name, capfirst(each.label)) for each in DeviceType],
        method="filter_type",
    )
    status = filters.ChoiceFilter(
        label="Status",
        choices=[("revoked", "Revoked, or not granted")],
        # `filter_queryset` applies this one, because leaving it empty also filters.
        method=lambda rows, *_: rows,
        empty_label="Certified",
    )

    class Meta:
        model = Equipment
        fields: list[str] = []

    def filter_queryset(self, queryset: QuerySet[Any]) -> Any:
        certified = not self.form.cleaned_data.get("status")
        return super().filter_queryset(queryset.filter(certified=certified))

    def filter_partial_fcc_id(self, rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        return rows.filter(fcc_id__contains=tidy_fcc_id(text))

    def filter_type(self, rows: QuerySet[Any], name: str, chosen: str) -> QuerySet[Any]:
        return rows.filter(classes__contains=DeviceType[chosen].value)


def _search_proceedings(rows: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
    # A search would give away a filer's name that the Commission has had hidden.
    return _filter_by_words(rows.filter(is_hidden=False), name, text)


class ProceedingFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label="Venue, station, filer or ID", method=_search_proceedings, max_length=100
    )
    matter = choice_filter("Matter", [(each.value, capfirst(each.value)) for each in Matter])
    status = choice_filter(
        "Status",
        [
            ("comments", "Open for comment"),
            ("ready", "Waiting for a decision"),
            *ProceedingStatus.choices,
        ],
        method="filter_status",
    )
    registration = filters.CharFilter("registration_id", label="Registration", max_length=24)
    administrator = code_filter("Administrator")

    class Meta:
        model = Proceeding
        fields: list[str] = []

    def filter_status(self, rows: QuerySet[Any], name: str, status: str) -> QuerySet[Any]:
        if status == "comments":
            return rows.filter(status=ProceedingStatus.ON_NOTICE, closes__gt=timezone.now())
        if status == "ready":
            return rows.filter(status=ProceedingStatus.ON_NOTICE, closes__lte=timezone.now())
        return rows.filter(status=status)


def _age_filter(label: str, lookup: str) -> Any:
    def by_age(rows: QuerySet[Any], name: str, days: Decimal) -> QuerySet[Any]:
        return rows.filter(**{lookup: timezone.now() - timedelta(days=float(days))})

    return filters.NumberFilter(label=label, method=by_age, min_value=0, max_value=36_500)


class ClaimFilters(filters.FilterSet):  # type: ignore[misc]
    subject = filters.CharFilter(label="ID of the record or station", max_length=100)
    kind = choice_filter("Kind", ClaimKind.choices)
    status = choice_filter(
        "Status",
        [*ClaimStatus.choices, ("overdue", "Overdue"), ("referred", "Referred to the Commission")],
        method="filter_status",
    )
    holder = code_filter("Handled by")
    min_days = _age_filter("Days old, at least", "filed__lte")
    max_days = _age_filter("Days old, under", "filed__gt")

    class Meta:
        model = Claim
        fields: list[str] = []

    def filter_status(self, rows: QuerySet[Any], name: str, status: str) -> QuerySet[Any]:
        if status == "overdue":
            return claims.with_status(rows, ClaimStatus.OPEN).filter(due__lte=timezone.now())
        if status == "referred":
            return rows.filter(case__referred=True)
        return claims.with_status(rows, status)


class DirectiveFilters(filters.FilterSet):  # type: ignore[misc]
    subject = filters.CharFilter(label="FCC ID or record", lookup_expr="iexact", max_length=32)
    kind = choice_filter("Kind", [each for each in OrderKind.choices if each[0] in DIRECTIVES])
    outcome = choice_filter(
        "Status here",
        ReceiptOutcome.choices,
        method=lambda rows, _, outcome: orders.with_outcome(rows, outcome),
    )
    administrator = code_filter("Given at")

    class Meta:
        model = Order
        fields: list[str] = []
