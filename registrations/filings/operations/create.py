"""Turning drafts into registrations, one or a thousand at a time."""

from collections.abc import Sequence
from datetime import datetime
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

from registrations.core.errors import ForbiddenError
from registrations.core.fields import Record
from registrations.filings.kinds import KINDS
from registrations.filings.models import Registration
from registrations.filings.operations.transitions import save_if_changed
from registrations.filings.selectors import ENVELOPE
from registrations.filings.statuses import OPEN_STATUSES, Status, Transition
from registrations.filings.validation import drafts
from registrations.filings.validation.duplicates import DuplicateChecker, device_taken_error
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.journal.services import Change
from registrations.notices.mail import notify
from registrations.organisations.models import Role, User
from registrations.organisations.selectors import staff
from registrations.proceedings.models import Purpose
from registrations.proceedings.operations import docket


class Effect(Enum):
    CREATES = auto()
    # A device that its owner registers again, as after a move, keeps its record.
    AMENDS = auto()
    NOTHING = auto()


class CreationPlan(NamedTuple):
    effect: Effect
    record: Record
    fingerprint: str
    # The registration that the organisation already has, or that this has made.
    registration: Registration | None = None


def plan_creation(
    records: Sequence[Record], *, by: User, at: datetime
) -> list[CreationPlan | ForbiddenError]:
    """What entering each would do. It stays true for as long as the journal's lock is held."""
    fingerprints = [fingerprint_of(each) for each in records]
    identities = [KINDS[each["kind"]].identity(each) for each in records]
    twins = {
        each.fingerprint: each
        for each in _wanted("fingerprint", fingerprints, at)
        if each.belongs_to(by)
    }
    devices = {each.identity: each for each in _wanted("identity", identities, at)}
    plans: list[CreationPlan | ForbiddenError] = []
    others = DuplicateChecker()
    for draft, fingerprint, identity in zip(records, fingerprints, identities, strict=True):
        if twin := twins.get(fingerprint):
            plans.append(CreationPlan(Effect.NOTHING, twin.effective_record, fingerprint, twin))
            continue
        record = drafts.with_initial_status(draft, by.organisation_id, others)
        if (earlier := devices.get(identity)) is None:
            plans.append(CreationPlan(Effect.CREATES, record, fingerprint))
        elif earlier.belongs_to(by):
            envelope = {name: earlier.record[name] for name in ENVELOPE if name != "flags"}
            plans.append(CreationPlan(Effect.AMENDS, record | envelope, fingerprint, earlier))
        else:
            plans.append(device_taken_error(earlier.id))
    return plans


def apply_plans(change: Change, plans: Sequence[CreationPlan], *, by: User) -> list[CreationPlan]:
    """Gives them with their registrations. No two may be of the same record or device."""
    first, done, new = Registration.next_id(change.at, needed=len(plans)), [], []
    numbers = count(int(first[-7:]))
    for plan in plans:
        registration = plan.registration
        if registration is None:
            registration = Registration(
                organisation_id=by.organisation_id, fingerprint=plan.fingerprint
            )
            registration.set_record(plan.record | {"id": f"{first[:-7]}{next(numbers):07d}"})
            new.append(registration)
        elif plan.effect is Effect.AMENDS:
            save_if_changed(change, registration, Transition.AMEND, plan.record)
        done.append(plan._replace(record=registration.effective_record, registration=registration))
    if new:
        change.save_new("registered", new)
    for registration in new:
        if registration.status == Status.HELD:
            notify(staff(Role.ADMINISTRATOR), "held", registration=registration)
        elif registration.status == Status.ON_NOTICE:
            docket.put_on_notice(change, registration.record, Purpose.NEW)
    return done


def _wanted(column: str, values: list[str], at: datetime) -> list[Registration]:
    """Sifted here, so that the query has one index to choose."""
    return [
        each
        for each in Registration.objects.filter(**{f"{column}__in": set(values) - {""}})
        if not each.is_copy
        and each.status in OPEN_STATUSES
        and not (each.expires and each.expires <= at)
    ]
