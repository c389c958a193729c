"""Searching the registry, the same for pages and for the API."""

from typing import Any

import django_filters as filters
from django import forms
from django.db.models import QuerySet
from django.utils.text import capfirst
from django_filters.widgets import BooleanWidget

from protection.channels import BROADCAST_CHANNELS
from protection.directory import tidy_call_sign, without_suffix
from registrations.equipment.models import DeviceType, Equipment, tidy_fcc_id
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.incumbents.models import Transmitter


class _ChannelFilter(filters.NumberFilter):  # type: ignore[misc]
    field_class = forms.IntegerField

    def __init__(self, **options: Any) -> None:
        first, last = BROADCAST_CHANNELS[0], BROADCAST_CHANNELS[-1]
        super().__init__(label="Channel", min_value=first, max_value=last, **options)


def _with_words(rows: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
    for word in typed.casefold().split():
        rows = rows.filter(search_text__contains=word)
    return rows


class RegistrationFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label="Owner, call sign, venue or ID", method=_with_words, max_length=100
    )
    kind = filters.ChoiceFilter(
        label="Kind",
        choices=[(name, kind.label) for name, kind in KINDS.items()],
        empty_label="Any",
    )
    status = filters.ChoiceFilter(label="Status", choices=Status.choices, empty_label="Any")
    administrator = filters.CharFilter(label="Administrator", lookup_expr="iexact", max_length=4)
    channel = _ChannelFilter(method="on_channel")
    flagged = filters.BooleanFilter(label="Flagged", widget=BooleanWidget)

    class Meta:
        model = Registration
        fields: list[str] = []

    def on_channel(self, rows: QuerySet[Any], name: str, channel: int) -> QuerySet[Any]:
        return rows.filter(channel_list__contains=f" {channel} ")


class StationFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label="Call sign, facility ID, community or licensee", method=_with_words, max_length=100
    )
    call_sign = filters.CharFilter(label="Call sign", method="called", max_length=30)
    channel = _ChannelFilter()
    country = filters.ChoiceFilter(
        label="Country",
        choices=[("US", "United States"), ("CA", "Canada"), ("MX", "Mexico")],
        empty_label="Any",
    )

    class Meta:
        model = Transmitter
        fields: list[str] = []

    def called(self, rows: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
        namesakes = rows.filter(stem=without_suffix(typed))
        exact = namesakes.filter(call_sign=tidy_call_sign(typed))
        return exact if exact.exists() else namesakes


class EquipmentFilters(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(label="FCC ID, or part of one", method="with_part", max_length=40)
    fcc_id = filters.CharFilter(label="FCC ID", lookup_expr="iexact", max_length=40)
    type = filters.ChoiceFilter(
        label="Device type",
        choices=[(each.name, capfirst(each.label)) for each in DeviceType],
        method="of_type",
        empty_label="Any",
    )
    status = filters.ChoiceFilter(
        label="Status",
        choices=[("revoked", "Revoked, or not granted")],
        method=lambda rows, *_: rows,
        empty_label="Certified",
    )

    class Meta:
        model = Equipment
        fields: list[str] = []

    def filter_queryset(self, queryset: QuerySet[Any]) -> Any:
        certified = not self.form.cleaned_data.get("status")
        return super().filter_queryset(queryset.filter(certified=certified))

    def with_part(self, rows: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
        return rows.filter(fcc_id__contains=tidy_fcc_id(typed))

    def of_type(self, rows: QuerySet[Any], name: str, chosen: str) -> QuerySet[Any]:
        return rows.filter(classes__contains=DeviceType[chosen].value)
