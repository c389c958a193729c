"""Selectors for the audit trail, which spans every type of journalled record."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.db.models import QuerySet

from registrations.claims.models import Claim
from registrations.journal.models import Entry, LocalAction
from registrations.journal.published import Published
from registrations.orders.models import Order, Receipt
from registrations.proceedings.models import Comment, Proceeding

# Each model that refers to another record, and the column that holds that record's ID.
_REFERENCES: list[tuple[type[Published], str]] = [
    (Proceeding, "registration_id"),
    (Comment, "proceeding"),
    (Claim, "subject"),
    (Order, "subject"),
    (Receipt, "order"),
]


def related_record_ids(record_id: str) -> set[str]:
    """Return a record's ID, with the IDs of all that was filed about it and done in response."""
    ids = {record_id}
    # The second pass finds an order that lifts an order which the first pass found.
    for _ in range(2):
        for model, column in _REFERENCES:
            referring = model.objects.filter(**{f"{column}__in": ids})
            ids.update(referring.values_list("id", flat=True))
    ids.update(Claim.objects.filter(id__in=ids).values_list("case", flat=True))
    return ids


@dataclass
class AuditTrail:
    """Journal entries and local actions as one list, newest first, which a paginator can slice."""

    entries: QuerySet[Entry]
    actions: QuerySet[LocalAction]

    def count(self) -> int:
        return self.entries.count() + self.actions.count()

    def __iter__(self) -> Iterator[Entry | LocalAction]:
        streams = (rows.iterator(chunk_size=500) for rows in self._sorted())
        return heapq.merge(*streams, key=lambda row: row.at, reverse=True)

    def __getitem__(self, part: slice) -> list[Entry | LocalAction]:
        # Only the keys are merged, so that a late page does not read every earlier entry's text.
        tables = self._sorted()
        keys = (
            [(at, table, pk) for at, pk in rows.values_list("at", "pk")[: part.stop]]
            for table, rows in enumerate(tables)
        )
        merged = heapq.merge(*keys, key=lambda key: key[0], reverse=True)
        wanted = [(table, pk) for _, table, pk in islice(merged, part.start, part.stop)]
        found = [
            rows.in_bulk([pk for table, pk in wanted if table == number])
            for number, rows in enumerate(tables)
        ]
        return [found[table][pk] for table, pk in wanted]

    def _sorted(self) -> list[QuerySet[Any]]:
        return [self.entries.order_by("-at", "-pk"), self.actions.order_by("-at", "-pk")]
