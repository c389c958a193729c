"""Reading registrations, and the one projection of a record that leaves out what is private."""

from datetime import datetime
from typing import NamedTuple

from django.conf import settings
from django.db.models import QuerySet

from protection.engine import Engine
from protection.geodesy import Position, box_around
from registrations.core.fields import Record, declared_fields
from registrations.filings.kinds import KINDS
from registrations.filings.models import Discarded, Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, Status
from registrations.journal.published import record_from_entry
from registrations.journal.selectors import entries_about, first_revision_since
from registrations.organisations.models import User

# What the administrator, not the owner, writes in every record.
ENVELOPE = ("id", "administrator", "status", "version", "created", "updated", "expires", "flags")


class RecordVersion(NamedTuple):
    at: str
    action: str
    by: str
    reason: str
    # The account, for those who may see it.
    actor: str
    record: Record


def newest_first() -> QuerySet[Registration]:
    return Registration.objects.order_by("-created", "-id")


def active() -> QuerySet[Registration]:
    return newest_first().filter(status=Status.ACTIVE)


def own_registrations() -> QuerySet[Registration]:
    return newest_first().filter(administrator=settings.TVWS_CODE)


def awaiting_review() -> QuerySet[Registration]:
    """Held ones first, since they protect nothing meanwhile; then the oldest."""
    # As a list, because SQLite uses no index for a bare boolean column.
    flagged = own_registrations().filter(flagged__in=[True], status__in=ACTIVE_OR_HELD)
    return flagged.order_by("-status", "created", "id")


def device_registrations(identity: str) -> list[Registration]:
    """Here and at our peers."""
    return list(Registration.objects.filter(identity=identity, status__in=ACTIVE_OR_HELD))


def at_site(rows: QuerySet[Registration], position: Position) -> QuerySet[Registration]:
    """Two readings of one place may each be 50 m off."""
    south, west, north, east = box_around(position, 0.1)
    return rows.filter(latitude__range=(south, north), longitude__range=(west, east))


def neighbours_of(registration_id: str, position: Position) -> list[Registration]:
    """Active ones, oldest first. Sifted here, so that the query has one index to choose."""
    near = at_site(Registration.objects.all(), position).only("title", "status", "channel_list")
    return sorted((r for r in near if r.is_active and r.id != registration_id), key=str)


def changed_since(rows: QuerySet[Registration], moment: datetime) -> QuerySet[Registration]:
    first = first_revision_since(moment)
    return rows.none() if first is None else rows.filter(revision__gte=first)


def discarded_since(moment: datetime) -> list[str]:
    gone = Discarded.objects.filter(at__gte=moment).exclude(
        registration__in=Registration.objects.values("id")
    )
    return sorted(set(gone.values_list("registration", flat=True)))


def renewable(user: User) -> QuerySet[Registration]:
    """Soonest first."""
    kinds = [name for name, kind in KINDS.items() if kind.term]
    ours = Registration.objects.filter(organisation=user.organisation_id, kind__in=kinds)
    return ours.filter(status__in=(Status.ACTIVE, Status.EXPIRED)).order_by("status", "expires")


def may_see_private(viewer: object, registration: Registration) -> bool:
    return registration.belongs_to(viewer) or (isinstance(viewer, User) and viewer.is_staff)


def visible_record(record: Record, *, private: bool) -> Record:
    """Only fields that we know are shown: one from a newer peer might be private."""
    kind = KINDS[record["kind"]]
    known = (*ENVELOPE, *declared_fields(kind.record_serializer))
    shown = {name: record[name] for name in known if name in record}
    if not private:
        shown = {name: value for name, value in shown.items() if name not in kind.confidential}
        shown["contact"] = {k: v for k, v in record["contact"].items() if k in kind.public_contact}
    return shown


def describe(registration: Registration, viewer: object, engine: Engine) -> Record:
    """As this viewer sees it, with what is worked out from our own stations."""
    shown = visible_record(
        registration.effective_record, private=may_see_private(viewer, registration)
    )
    return shown | registration.definition.derived_fields(registration.record, engine)


def history(registration: Registration, viewer: object) -> list[RecordVersion]:
    """Oldest first."""
    private = may_see_private(viewer, registration)
    entries = entries_about(registration.administrator, registration.record_type, registration.id)
    return [
        RecordVersion(
            at=entry.content["at"],
            action=entry.content["action"],
            by=entry.content["by"],
            reason=entry.content["reason"],
            actor=entry.actor if private else "",
            record=visible_record(record_from_entry(entry, Registration), private=private),
        )
        for entry in entries.filter(set_aside="")
    ]


def owners_of(registration_id: str) -> QuerySet[User]:
    return User.objects.filter(organisation__registrations=registration_id)
