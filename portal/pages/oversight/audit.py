"""The audit trail: every administrator's journal, as far as we hold it."""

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
    record = filters.CharFilter(label="Record ID", method="about", max_length=64)
    person = filters.CharFilter(label="E-mail address or role", method="made_by", max_length=254)
    since = filters.DateFilter(label="From (UTC)", method="on_days", widget=DateInput)
    until = filters.DateFilter(label="To (UTC)", method="on_days", widget=DateInput)
    type = choice_filter(
        "Type", [(name, capfirst(name)) for name in TYPES], field_name="record_type"
    )
    administrator = code_filter("Administrator")

    class Meta:
        model = Entry
        fields: list[str] = []

    def about(self, rows: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
        """With all that was filed about it, and what was done about that."""
        return rows.filter(record_id__in=related_record_ids(typed.upper()))

    def made_by(self, rows: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
        return rows.filter(Q(actor__icontains=typed) | Q(role=typed.lower()))

    def on_days(self, rows: QuerySet[Any], name: str, day: date) -> QuerySet[Any]:
        side, hour = ("at__gte", time.min) if name == "since" else ("at__lte", time.max)
        return rows.filter(**{side: datetime.combine(day, hour, UTC)})


_PAGES = ("registration", "proceeding", "claim", "order")
# These have no page of their own, and show on that of the record that they name.
_SHOWN_ON = {"comment": "proceeding", "case": "claim", "receipt": "order"}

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
        shown=lambda e: (e, _page_of(e)),
    )


def _page_of(entry: Entry) -> str:
    if entry.set_aside:
        return ""
    if page := _SHOWN_ON.get(entry.record_type):
        return reverse(page, args=[entry.content["record"][page]])
    return reverse(entry.record_type, args=[entry.record_id]) if entry.record_type in _PAGES else ""
