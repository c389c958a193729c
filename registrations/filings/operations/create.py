"""Saving drafts as registrations, singly or in batches.

`plan_creation` decides what each draft would do, and `apply_plans` does it. A sheet's preview
calls only the first.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import Enum, auto
from itertools import count
from typing import NamedTuple

from registrations.core.errors import ForbiddenError
from registrations.core.fields import Record
from registrations.filings.fields import with_site_name_of
from registrations.filings.kinds import KINDS
from registrations.filings.models import ENVELOPE, Registration
from registrations.filings.operations.transitions import (
    apply_transition,
    needs_attention,
    notify_reviewers,
    tell_holders_soon,
)
from registrations.filings.screening.devices import device_taken_error
from registrations.filings.screening.screen import Screening
from registrations.filings.statuses import OPEN_STATUSES, Status, Transition
from registrations.filings.validation.fingerprints import fingerprint_of
from registrations.journal.services import Change
from registrations.organisations.models import User
from registrations.proceedings.models import Purpose
from registrations.proceedings.operations import docket

# A registration's id ends in a number with this many digits.
_ID_DIGITS = 7


class Effect(Enum):
    CREATES = auto()
    # The owner registers a device again, as after a move, and its record is amended.
    AMENDS = auto()
    # The organization already has an identical registration.
    NOTHING = auto()


class CreationPlan(NamedTuple):
    """What saving one draft does."""

    effect: Effect
    record: Record
    fingerprint: str
    # The organization's existing registration. `apply_plans` fills in a newly created one.
    registration: Registration | None = None


def plan_creation(
    records: Sequence[Record],
    screening: Screening,
    *,
    by: User,
    at: datetime,
    fingerprints: Sequence[str] = (),
) -> list[CreationPlan | ForbiddenError]:
    """Return a plan for each draft, or an error if it is for another organization's device.

    This writes nothing. The plans stay valid only while the journal's lock is held. A caller that
    has the drafts' `fingerprints` already may pass them.
    """
    fingerprints = fingerprints or [fingerprint_of(each) for each in records]
    identities = [KINDS[each["kind"]].identity(each) for each in records]
    by_fingerprint = defaultdict(list)
    for each in _open_registrations("fingerprint", fingerprints, at):
        if each.belongs_to(by):
            by_fingerprint[each.fingerprint].append(each)
    by_identity = {each.identity: each for each in _open_registrations("identity", identities, at)}
    plans: list[CreationPlan | ForbiddenError] = []
    for draft, fingerprint, identity in zip(records, fingerprints, identities, strict=True):
        kind = KINDS[draft["kind"]]
        alike = by_fingerprint[fingerprint]
        if same := next((each for each in alike if kind.is_repeat_of(draft, each.record)), None):
            plans.append(CreationPlan(Effect.NOTHING, same.effective_record, fingerprint, same))
            continue
        device = by_identity.get(identity)
        if device is None:
            record = screening.with_initial_status(draft, by.organisation_id)
            if record["status"] == Status.ACTIVE:
                screening.count_unsaved(record, by.organisation_id)
            plans.append(CreationPlan(Effect.CREATES, record, fingerprint))
        elif device.belongs_to(by):
            envelope = {name: device.record[name] for name in ENVELOPE if name != "flags"}
            if "site_name" not in draft:
                # PAWS has no field for a name, so a device that registers again keeps its own.
                draft = with_site_name_of(draft, device.record)
            record, _ = screening.screen(draft | envelope, by.organisation_id, device.cleared_flags)
            plans.append(CreationPlan(Effect.AMENDS, record, fingerprint, device))
        else:
            plans.append(device_taken_error(device.id))
    return plans


def apply_plans(change: Change, plans: Sequence[CreationPlan], *, by: User) -> list[CreationPlan]:
    """Carry out the plans, and return them with their registrations and saved records.

    No two plans may have the same fingerprint or be for the same device.
    """
    ids = _ids_from(Registration.next_id(change.at, needed=len(plans)))
    applied = []
    created = []
    for plan in plans:
        registration = plan.registration
        if registration is None:
            registration = Registration(
                organisation_id=by.organisation_id, fingerprint=plan.fingerprint
            )
            registration.set_record(plan.record | {"id": next(ids)})
            created.append(registration)
        elif plan.effect is Effect.AMENDS:
            apply_transition(change, registration, Transition.AMEND, plan.record)
        record = registration.effective_record
        applied.append(plan._replace(record=record, registration=registration))
    if created:
        change.save_new("registered", created)
    notify_reviewers(list(filter(needs_attention, created)))
    tell_holders_soon(created)
    for registration in created:
        if registration.status == Status.ON_NOTICE:
            docket.put_on_notice(change, registration.record, Purpose.NEW)
    return applied


def _ids_from(first_id: str) -> Iterator[str]:
    """Yield this id, and then the ids that follow it."""
    prefix = first_id[:-_ID_DIGITS]
    for number in count(int(first_id[-_ID_DIGITS:])):
        yield f"{prefix}{number:0{_ID_DIGITS}d}"


def _open_registrations(column: str, values: Sequence[str], at: datetime) -> list[Registration]:
    """Return our open, unexpired registrations that have one of these values in the column."""
    matches = Registration.objects.filter(**{f"{column}__in": set(values) - {""}})
    # The rest is filtered in Python, so that the database chooses this column's index.
    ours = [each for each in matches if not each.is_copy and each.status in OPEN_STATUSES]
    return [each for each in ours if each.expires is None or each.expires > at]
