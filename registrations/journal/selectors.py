"""Read the journal's entries, chains and revisions."""

from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet

from registrations.journal.models import Chain, Entry, Revision, State


def chain_of(administrator: str) -> Chain:
    """Return the administrator's chain, or an unsaved, empty one if it has no entries here."""
    return Chain.objects.filter(pk=administrator).first() or Chain(administrator=administrator)


def entries_of(administrator: str) -> QuerySet[Entry]:
    return Entry.objects.filter(administrator=administrator).order_by("serial")


def entries_about(administrator: str, record_type: str, record_id: str) -> QuerySet[Entry]:
    """Return the entries of one record, oldest first."""
    return entries_of(administrator).filter(record_type=record_type, record_id=record_id)


def latest_entries(entries: QuerySet[Entry]) -> QuerySet[Entry]:
    """Narrow the entries to the latest one of each record."""
    later = entries.filter(
        record_id=OuterRef("record_id"),
        record_type=OuterRef("record_type"),
        serial__gt=OuterRef("serial"),
    )
    return entries.filter(~Exists(later))


def first_revision_since(moment: datetime) -> int | None:
    """Return the first revision made here at or after the moment, or None if there is none."""
    revisions = Revision.objects.filter(at__gte=moment).order_by("at", "number")
    return revisions.values_list("number", flat=True).first()


def last_change_time() -> datetime | None:
    """Return the time of the latest revision.

    Writers take turns, so a change that is not yet committed will have a later time.
    """
    return Revision.objects.order_by("number").values_list("at", flat=True).last()


def is_in_service() -> bool:
    return State.objects.filter(in_service=True).exists()
