"""What the database does to registrations by itself, as time passes and its data changes."""

from django.utils import timezone

from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import (
    apply_transition,
    notify_owners,
    save_if_changed,
    without_cleared_flags,
)
from registrations.filings.selectors import own_registrations
from registrations.filings.statuses import ACTIVE_OR_HELD, Status, Transition
from registrations.filings.validation.duplicates import with_duplicate_flags
from registrations.filings.validation.flags import STATION_FLAG_CODES
from registrations.journal import services as journal
from registrations.notices import outbox
from registrations.notices.models import Topic
from registrations.runtime.engine import current_engine

_IDS_PER_QUERY = 500


def lapse_expired() -> None:
    """Protection ends at the expiry by itself. This records it, and tells the owner."""
    due = own_registrations().filter(status=Status.ACTIVE, expires__lte=timezone.now())
    for registration_id in list(due.values_list("id", flat=True)):
        with journal.change(by=None, reason="Its term ended.") as change:
            if registration := due.filter(id=registration_id).first():
                apply_transition(change, registration, Transition.LAPSE, registration.record)
                notify_owners(registration, "lapsed")


def revise_after_imports() -> None:
    """Each import queues this in the transaction that applies it, so a crash cannot skip it."""
    outbox.drain_together(Topic.IMPORTED, _revise_all)


def _revise_all() -> None:
    kinds = [name for name, kind in KINDS.items() if kind.follows_imports]
    for registration in own_registrations().filter(kind__in=kinds, status__in=ACTIVE_OR_HELD):
        while registration.status in ACTIVE_OR_HELD and not _revise(registration):
            registration.refresh_from_db()


def _revise(seen: Registration) -> bool:
    """False if its owner changed it meanwhile."""
    record, news = seen.definition.revised(seen.record, current_engine())
    # An approval covers one outage. When that is over, the next is news again.
    cleared = [
        each
        for each in seen.cleared_flags
        if each["code"] not in STATION_FLAG_CODES or each in record["flags"]
    ]
    if cleared != seen.cleared_flags:
        own_registrations().filter(id=seen.id, revision=seen.revision).update(cleared_flags=cleared)
    if without_cleared_flags(seen, record) == seen.record:
        return True
    with journal.change(by=None, reason=news) as change:
        registration = Registration.get(seen.id)
        if registration.revision != seen.revision:
            return False
        save_if_changed(change, registration, Transition.REVISE, record)
        notify_owners(registration, "revised", news=news)
    return True


def flag_duplicate_devices(since_revision: int) -> None:
    """Two administrators may take in one device before either hears of the other."""
    # Sifted here, so that each query has one index to choose and reads only what has changed.
    arrived = Registration.objects.filter(revision__gt=since_revision)
    devices = sorted(set(arrived.values_list("identity", flat=True)) - {""})
    ours = [
        each
        for first in range(0, len(devices), _IDS_PER_QUERY)
        for each in Registration.objects.filter(
            identity__in=devices[first : first + _IDS_PER_QUERY]
        )
        if not each.is_copy and each.status in ACTIVE_OR_HELD
    ]
    reason = "A peer's registration of the same device changed."
    with journal.change(by=None, reason=reason) as change:
        for each in ours:
            save_if_changed(
                change,
                each,
                Transition.REVISE,
                with_duplicate_flags(each.record, each.organisation_id),
            )
