"""Queries for registrations."""

from collections.abc import Collection
from datetime import datetime

from django.conf import settings
from django.db.models import Case, Q, QuerySet, When

from protection.geodesy import Position, box_around
from registrations.core.fields import Record
from registrations.filings.kinds import renewable_kind_names
from registrations.filings.models import Discarded, Registration
from registrations.filings.statuses import ACTIVE_OR_HELD, OPEN_STATUSES, Status
from registrations.filings.validation.flags import FlagCode
from registrations.journal.models import Entry
from registrations.journal.published import record_from_entry
from registrations.journal.selectors import first_revision_since
from registrations.organisations.models import User

# The rule allows each reading of a position to be 50 m off, so two can be 100 m apart.
SAME_SITE_KM = 0.1
IDS_PER_QUERY = 500


def newest_first() -> QuerySet[Registration]:
    return Registration.objects.order_by("-created", "-id")


def active() -> QuerySet[Registration]:
    return newest_first().filter(status=Status.ACTIVE)


def own_registrations() -> QuerySet[Registration]:
    """Return the registrations that were filed here, leaving out copies."""
    return newest_first().filter(administrator=settings.TVWS_CODE)


def awaiting_review() -> QuerySet[Registration]:
    """Return our flagged registrations: the held ones, then those with a held change or a hoard.

    A held registration is the most urgent, because it protects nothing while it waits.
    """
    # `flagged=True` becomes a bare column in SQL, for which SQLite uses no index.
    flagged = own_registrations().filter(flagged__in=[True], status__in=ACTIVE_OR_HELD)
    is_urgent = Q(held_amendment__isnull=False) | has_flag(FlagCode.HOARDING)
    return flagged.order_by("-status", Case(When(is_urgent, then=0), default=1), "created", "id")


def has_flag(code: str) -> Q:
    """Return the condition that a registration's record has a flag with this code."""
    # SQLite cannot search inside a JSON list, so both stores search its text.
    return Q(record__flags__icontains=code)


def device_registrations(identity: str) -> list[Registration]:
    """Return a device's active and held registrations, including copies."""
    return list(Registration.objects.filter(identity=identity, status__in=ACTIVE_OR_HELD))


def at_site(rows: QuerySet[Registration], position: Position) -> QuerySet[Registration]:
    """Filter the rows to those within about 100 m of the position."""
    south, west, north, east = box_around(position, SAME_SITE_KM)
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


def versions_of(latest: Collection[Record]) -> dict[str, list[Record]]:
    """Return every version of these records, oldest first, by id. Private fields are included."""
    versions: dict[str, list[Record]] = {each["id"]: [] for each in latest}
    changed = [each["id"] for each in latest if each["version"] > 1]
    for start in range(0, len(changed), IDS_PER_QUERY):
        # The rest is filtered in Python, so that the database chooses the index of ids.
        entries = Entry.objects.filter(record_id__in=changed[start : start + IDS_PER_QUERY])
        for entry in sorted(entries, key=lambda each: each.serial):
            if entry.record_type == Registration.record_type and not entry.set_aside:
                versions[entry.record_id].append(record_from_entry(entry, Registration))
    return {each["id"]: versions[each["id"]] or [each] for each in latest}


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
