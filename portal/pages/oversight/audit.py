"""The audit trail: a searchable list of our journal and our copies of the peers' journals."""

from datetime import UTC, date, datetime, time
from typing import Any

import django_filters as filters
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.text import capfirst

from portal.downloads.lists import ListDownload
from portal.http.permissions import staff_required
from portal.pages.forms.widgets import DateInput
from portal.pages.lists import render_list
from portal.queries.filters import choice_filter, code_filter
from registrations.audit import related_record_ids
from registrations.journal.models import Entry
from registrations.replication import TYPES


class AuditFilters(filters.FilterSet):  # type: ignore[misc]
    record = filters.CharFilter(label="Record ID", method="filter_record", max_length=64)
    person = filters.CharFilter(
        label="E-mail address or role", method="filter_person", max_length=254
    )
    since = filters.DateFilter(label="From (UTC)", method="filter_day", widget=DateInput)
    until = filters.DateFilter(label="To (UTC)", method="filter_day", widget=DateInput)
    type = choice_filter(
        "Type", [(name, capfirst(name)) for name in TYPES], field_name="record_type"
    )
    administrator = code_filter("Administrator")

    class Meta:
        model = Entry
        fields: list[str] = []

    def filter_record(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        """Keep the entries about this record and the records that refer to it."""
        return rows.filter(record_id__in=related_record_ids(value.upper()))

    def filter_person(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return rows.filter(Q(actor__icontains=value) | Q(role=value.lower()))

    def filter_day(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        if name == "since":
            return rows.filter(at__gte=datetime.combine(day, time.min, UTC))
        return rows.filter(at__lte=datetime.combine(day, time.max, UTC))


# Each of these record types is also the name of its page's URL.
_TYPES_WITH_PAGES = ("registration", "proceeding", "claim", "order")
# These types have no page. Each appears on its parent's, and has a field with the parent's ID.
_PARENT_TYPES = {"comment": "proceeding", "case": "claim", "receipt": "order"}

_DOWNLOAD = ListDownload[Entry](
    "audit-trail",
    lambda entry: {
        "at": entry.at,
        "administrator": entry.administrator,
        "serial": entry.serial,
        "type": entry.record_type,
        "record": entry.record_id,
        "action": "set aside" if entry.set_aside else entry.content["action"],
        "role": entry.role,
        "person": entry.actor,
        "reason": entry.set_aside or entry.content["reason"],
        "hash": entry.hash,
    },
)


@staff_required
def trail(request: HttpRequest) -> HttpResponseBase:
    entries = Entry.objects.order_by("-at", "-pk")
    return render_list(
        request,
        "oversight/audit.html",
        AuditFilters,
        entries,
        _DOWNLOAD,
        present=lambda entry: (entry, _url_of(entry)),
    )


def _url_of(entry: Entry) -> str:
    """Return the URL of the page that shows the entry's record, or "" if there is none."""
    if entry.set_aside:
        return ""
    if parent_type := _PARENT_TYPES.get(entry.record_type):
        return reverse(parent_type, args=[entry.content["record"][parent_type]])
    if entry.record_type in _TYPES_WITH_PAGES:
        return reverse(entry.record_type, args=[entry.record_id])
    return ""
