"""Selectors on the journal."""

from django.db.models import Exists, OuterRef, QuerySet

from registrations.journal.models import Chain, Entry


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
