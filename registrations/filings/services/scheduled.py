"""The changes that the system makes by itself: at expiry, after an import and after a pull."""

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
    """Mark the registrations whose term has ended as expired, and e-mail their owners.

    Protection does not depend on this, because a zone stops at its own expiry.
    """
    due = own_registrations().filter(status=Status.ACTIVE, expires__lte=timezone.now())
    for registration_id in list(due.values_list("id", flat=True)):
        with journal.change(by=None, reason="Its term ended.") as change:
            if registration := due.filter(id=registration_id).first():
                apply_transition(change, registration, Transition.LAPSE, registration.record)
                notify_owners(registration, "lapsed")


def revise_after_imports() -> None:
    """Bring our registrations up to date with the Commission's data, if any has been imported.

    An import queues this work in its own transaction, so a crash cannot make us skip it.
    """
    outbox.drain_together(Topic.IMPORTED, _revise_all)


def _revise_all() -> None:
    kinds = [name for name, kind in KINDS.items() if kind.follows_imports]
    for registration in own_registrations().filter(kind__in=kinds, status__in=ACTIVE_OR_HELD):
        while registration.status in ACTIVE_OR_HELD and not _try_to_revise(registration):
            registration.refresh_from_db()


def _try_to_revise(seen: Registration) -> bool:
    """Revise one registration. Return False if it changed meanwhile and must be tried again."""
    record, news = seen.definition.revise(seen.record, current_engine())
    # Accepting a flag about a station covers one occurrence, such as one outage. Forget it once
    # that is over, so that the next occurrence is flagged again.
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
    """Check the flags of our devices for which any registration changed after this revision.

    Two administrators may each register a device before either hears of the other's record.
    """
    # The rest is filtered in Python, so that each query uses one index and reads few rows.
    changed = Registration.objects.filter(revision__gt=since_revision)
    identities = sorted(set(changed.values_list("identity", flat=True)) - {""})
    ours = []
    for start in range(0, len(identities), _IDS_PER_QUERY):
        batch = Registration.objects.filter(identity__in=identities[start : start + _IDS_PER_QUERY])
        ours += [each for each in batch if not each.is_copy and each.status in ACTIVE_OR_HELD]
    reason = "A peer's registration of the same device changed."
    with journal.change(by=None, reason=reason) as change:
        for device in ours:
            record = with_duplicate_flags(device.record, device.organisation_id)
            save_if_changed(change, device, Transition.REVISE, record)
