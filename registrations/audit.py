"""Selectors for the audit trail, which spans every type of journalled record."""

from registrations.claims.models import Claim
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
