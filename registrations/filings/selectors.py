"""Reading registrations, and the one projection of a record that leaves out what is private."""

from typing import NamedTuple

from django.conf import settings
from django.db.models import QuerySet

from protection.engine import Engine
from registrations.filings.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.statuses import STANDING, Status
from registrations.journal.reading import entries_about
from registrations.organisations.models import User
from registrations.published import record_in

# What the administrator, not the owner, writes in every record.
ENVELOPE = ("id", "administrator", "status", "version", "created", "updated", "expires", "flags")


class Version(NamedTuple):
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


def our_own() -> QuerySet[Registration]:
    return newest_first().filter(administrator=settings.TVWS_CODE)


def awaiting_review() -> QuerySet[Registration]:
    """Held ones first, since they protect nothing meanwhile; then the oldest."""
    # As a list, because SQLite uses no index for a bare boolean column.
    flagged = our_own().filter(flagged__in=[True], status__in=STANDING)
    return flagged.order_by("-status", "created", "id")


def standing_for(identity: str) -> list[Registration]:
    """Here and at our peers."""
    return list(Registration.objects.filter(identity=identity, status__in=STANDING))


def may_see_private(viewer: object, registration: Registration) -> bool:
    return registration.belongs_to(viewer) or (isinstance(viewer, User) and viewer.oversees)


def projection(record: Record, *, private: bool) -> Record:
    """Only fields that we know are shown: one from a newer peer might be private."""
    kind = KINDS[record["kind"]]
    known = (*ENVELOPE, *kind.stored._declared_fields)
    shown = {name: record[name] for name in known if name in record}
    if not private:
        shown["contact"] = {k: v for k, v in record["contact"].items() if k in kind.public_contact}
    return shown


def described(registration: Registration, viewer: object, engine: Engine) -> Record:
    """As this viewer sees it, with what is worked out from our own stations."""
    shown = projection(registration.as_held, private=may_see_private(viewer, registration))
    return shown | registration.definition.worked_out(registration.record, engine)


def history(registration: Registration, viewer: object) -> list[Version]:
    """Oldest first."""
    private = may_see_private(viewer, registration)
    entries = entries_about(registration.administrator, registration.record_type, registration.id)
    return [
        Version(
            at=entry.content["at"],
            action=entry.content["action"],
            by=entry.content["by"],
            reason=entry.content["reason"],
            actor=entry.actor if private else "",
            record=projection(record_in(entry, Registration), private=private),
        )
        for entry in entries.filter(set_aside="")
    ]
