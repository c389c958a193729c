"""Selectors on the journal."""

from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet

from registrations.journal.models import Chain, Entry, Revision


def chain_of(administrator: str) -> Chain:
    return Chain.objects.filter(pk=administrator).first() or Chain(administrator=administrator)


def entries_of(administrator: str) -> QuerySet[Entry]:
    return Entry.objects.filter(administrator=administrator).order_by("serial")


def entries_about(administrator: str, record_type: str, record_id: str) -> QuerySet[Entry]:
    return entries_of(administrator).filter(record_type=record_type, record_id=record_id)


def latest_entries(entries: QuerySet[Entry]) -> QuerySet[Entry]:
    """The last of these for each record."""
    later = entries.filter(
        record_id=OuterRef("record_id"),
        record_type=OuterRef("record_type"),
        serial__gt=OuterRef("serial"),
    )
    return entries.filter(~Exists(later))


def first_revision_since(moment: datetime) -> int | None:
    made = Revision.objects.filter(at__gte=moment).order_by("at", "number")
    return made.values_list("number", flat=True).first()


def last_change_time() -> datetime | None:
    """Writers take turns, so whatever is not yet committed will be stamped later than this."""
    return Revision.objects.order_by("number").values_list("at", flat=True).last()
