"""Queries for registrations, and `visible_record`, which hides a record's private fields."""

from datetime import datetime
from typing import NamedTuple

from django.conf import settings
from django.db.models import QuerySet

from protection.engine import Engine
from protection.geodesy import Position, box_around
from registrations.core.fields import Record, declared_fields
from registrations.filings.kinds import KINDS, renewable_kind_names
from registrations.filings.models import ENVELOPE, Discarded, Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, OPEN_STATUSES, Status
from registrations.journal.published import record_from_entry
from registrations.journal.selectors import entries_about, first_revision_since
from registrations.organisations.models import User

# The rule allows each reading of a position to be 50 m off, so two can be 100 m apart.
_SAME_SITE_KM = 0.1


class RecordVersion(NamedTuple):
    """One entry in a registration's history."""

    at: str
    action: str
    # The role that made the change.
    by: str
    reason: str
    # The e-mail address of whoever made the change, or "" if the viewer may not see it.
    actor: str
    record: Record


def newest_first() -> QuerySet[Registration]:
    return Registration.objects.order_by("-created", "-id")


def active() -> QuerySet[Registration]:
    return newest_first().filter(status=Status.ACTIVE)


def own_registrations() -> QuerySet[Registration]:
    """Return the registrations that were filed here, leaving out copies."""
    return newest_first().filter(administrator=settings.TVWS_CODE)


def awaiting_review() -> QuerySet[Registration]:
    """Return our flagged registrations, oldest first, with the held ones at the front.

    A held registration is more urgent, because it protects nothing while it waits.
    """
    # `flagged=True` becomes a bare column in SQL, for which SQLite uses no index.
    flagged = own_registrations().filter(flagged__in=[True], status__in=ACTIVE_OR_HELD)
    return flagged.order_by("-status", "created", "id")


def device_registrations(identity: str) -> list[Registration]:
    """Return a device's active and held registrations, including copies."""
    return list(Registration.objects.filter(identity=identity, status__in=ACTIVE_OR_HELD))


def at_site(rows: QuerySet[Registration], position: Position) -> QuerySet[Registration]:
    """Filter the rows to those within about 100 m of the position."""
    south, west, north, east = box_around(position, _SAME_SITE_KM)
    return rows.filter(latitude__range=(south, north), longitude__range=(west, east))


def neighbours_of(registration_id: str, position: Position) -> list[Registration]:
    """Return the other active registrations at the position, in order of id."""
    near = at_site(Registration.objects.all(), position).only("title", "status", "channel_list")
    # The status is filtered in Python, so that the database chooses the index of positions.
    others = [each for each in near if each.is_active and each.id != registration_id]
    return sorted(others, key=lambda each: each.id)


def changed_since(rows: QuerySet[Registration], moment: datetime) -> QuerySet[Registration]:
    """Filter the rows to those that changed here at or after this moment."""
    first = first_revision_since(moment)
    return rows.none() if first is None else rows.filter(revision__gte=first)


def discarded_since(moment: datetime) -> list[str]:
    """Return the ids of the copies that were deleted since this moment, and have not returned."""
    gone = Discarded.objects.filter(at__gte=moment).exclude(
        registration__in=Registration.objects.values("id")
    )
    return sorted(set(gone.values_list("registration", flat=True)))


def renewable(user: User) -> QuerySet[Registration]:
    """Return the user's renewable registrations: active, then expired, each in order of expiry."""
    kinds = renewable_kind_names()
    ours = Registration.objects.filter(organisation=user.organisation_id, kind__in=kinds)
    return ours.filter(status__in=(Status.ACTIVE, Status.EXPIRED)).order_by("status", "expires")


def may_see_private(viewer: object, registration: Registration) -> bool:
    return registration.belongs_to(viewer) or (isinstance(viewer, User) and viewer.is_staff)


def visible_record(record: Record, *, private: bool) -> Record:
    """Return the fields of the record that may be shown, with the private ones only if asked.

    Unknown fields are always left out, because a field from a newer peer might be private.
    """
    kind = KINDS[record["kind"]]
    known = (*ENVELOPE, *declared_fields(kind.record_serializer))
    shown = {name: record[name] for name in known if name in record}
    if private:
        return shown
    public = {name: value for name, value in shown.items() if name not in kind.confidential}
    public["contact"] = {
        name: value for name, value in record["contact"].items() if name in kind.public_contact
    }
    return public


def describe(registration: Registration, viewer: object, engine: Engine) -> Record:
    """Return the record as this viewer may see it, with its derived fields."""
    private = may_see_private(viewer, registration)
    shown = visible_record(registration.effective_record, private=private)
    return shown | registration.definition.derived_fields(registration.record, engine)


def history(registration: Registration, viewer: object) -> list[RecordVersion]:
    """Return every version of the registration as this viewer may see it, oldest first."""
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
    """Return the members of the organization that owns the registration."""
    return User.objects.filter(organisation__registrations=registration_id)


def receive_sites_at(site: Position, user: User) -> dict[tuple[str, int], str]:
    """Return the IDs of the organisation's open receive sites here, by call sign and channel."""
    own = newest_first().filter(organisation=user.organisation_id, status__in=OPEN_STATUSES)
    return {
        (registration.record["received_call_sign"], registration.record["channel"]): registration.id
        for registration in at_site(own, site)
        if registration.definition.is_receive_site
    }
