"""The audit trail: our journal, our copies of the peers' journals, and our local actions."""

from datetime import UTC, date, datetime, time
from typing import Any

import django_filters as filters
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.text import capfirst

from portal.downloads.lists import ListDownload
from portal.http.permissions import staff_required
from portal.pages.forms.widgets import DateInput
from portal.pages.lists import paginate, wants_csv
from portal.queries.filters import choice_filter, code_filter
from registrations.audit import AuditTrail, related_record_ids
from registrations.journal.actions import Subject
from registrations.journal.models import Entry, LocalAction
from registrations.replication import TYPES


class AuditFilters(filters.FilterSet):  # type: ignore[misc]
    record = filters.CharFilter(
        label="Record ID, account or peer", method="filter_record", max_length=254
    )
    person = filters.CharFilter(
        label="E-mail address or role", method="filter_person", max_length=254
    )
    since = filters.DateFilter(label="From (UTC)", method="filter_day", widget=DateInput)
    until = filters.DateFilter(label="To (UTC)", method="filter_day", widget=DateInput)
    type = choice_filter(
        "Type", [(name, capfirst(name)) for name in (*TYPES, *Subject)], field_name="record_type"
    )
    administrator = code_filter("Administrator")

    class Meta:
        model = Entry
        fields: list[str] = []

    def filter_record(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        """Keep the entries about this record and the records that refer to it."""
        if rows.model is LocalAction:
            return rows.filter(record_id__icontains=value)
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


def _cells(row: Entry | LocalAction) -> dict[str, Any]:
    """Return a row of the trail. A local action has no serial and no hash."""
    if isinstance(row, LocalAction):
        serial, action, reason, entry_hash = None, row.action, row.reason, ""
    else:
        serial, entry_hash = row.serial, row.hash
        action = "set aside" if row.set_aside else row.content["action"]
        reason = row.set_aside or row.content["reason"]
    return {
        "at": row.at,
        "administrator": row.administrator,
        "serial": serial,
        "type": row.record_type,
        "record": row.record_id,
        "action": action,
        "role": row.role,
        "person": row.actor,
        "reason": reason,
        "hash": entry_hash,
    }


_DOWNLOAD = ListDownload[Entry | LocalAction]("audit-trail", _cells)


@staff_required
def trail(request: HttpRequest) -> HttpResponseBase:
    entries = AuditFilters(request.GET, Entry.objects.all())
    actions = AuditFilters(request.GET, LocalAction.objects.all())
    found: AuditTrail | list[Entry] = (
        AuditTrail(entries.qs, actions.qs) if entries.is_valid() else []
    )
    if wants_csv(request) and entries.is_valid():
        return _DOWNLOAD.response(iter(found))
    page = paginate(request, found)
    rows = [(_cells(row), _url_of(row)) for row in page]
    return render(
        request, "oversight/audit.html", {"form": entries.form, "page": page, "rows": rows}
    )


def _url_of(entry: Entry | LocalAction) -> str:
    """Return the URL of the page that shows the entry's record, or "" if there is none."""
    if isinstance(entry, LocalAction) or entry.set_aside:
        return ""
    if parent_type := _PARENT_TYPES.get(entry.record_type):
        return reverse(parent_type, args=[entry.content["record"][parent_type]])
    if entry.record_type in _TYPES_WITH_PAGES:
        return reverse(entry.record_type, args=[entry.record_id])
    return ""
