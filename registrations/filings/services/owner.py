"""What an owner does to a registration. Pages, the API and PAWS all come through here."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from registrations.core.errors import ConflictError, ForbiddenError, RefusalError
from registrations.core.fields import tidy_reason
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.operations import create
from registrations.filings.operations.amend import apply_amendment, reload_unchanged
from registrations.filings.operations.transitions import apply_transition, save_if_changed
from registrations.filings.selectors import owners_of
from registrations.filings.statuses import Status, Transition, status_after
from registrations.filings.validation import drafts
from registrations.filings.validation.flags import with_contact_of
from registrations.journal import services as journal
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.proceedings.models import Purpose
from registrations.proceedings.operations import docket
from registrations.runtime.engine import current_engine


class Filed(NamedTuple):
    registration: Registration
    # False when the organisation already had this very registration.
    created: bool


def register(sent: Any, *, by: User, receipt: bool = True) -> Filed:
    return register_all([sent], by=by, receipt=receipt)[0]


def register_all(sent: Sequence[Any], *, by: User, receipt: bool = True) -> list[Filed]:
    """All of them, or none. No two may be the same."""
    engine = current_engine()
    records = [drafts.make_draft(each, engine=engine) for each in sent]
    with journal.change(by=by) as change:
        plans = []
        for plan in create.plan_creation(records, by=by, at=change.at):
            if isinstance(plan, ForbiddenError):
                raise plan
            plans.append(plan)
        filed = [
            Filed(plan.registration, plan.effect is create.Effect.CREATES)
            for plan in create.apply_plans(change, plans, by=by)
            if plan.registration
        ]
        # A request gets word of its notice instead.
        made = [each for each, created in filed if created and not each.by_grant]
        if receipt and made:
            notify([by], "receipt", registrations=made)
    return filed


def amend(
    registration_id: str, changes: Any, *, by: User, reason: str = "", version: int | None = None
) -> Registration:
    """What asks the Commission for more goes on notice, and the grant stands meanwhile."""
    seen = owned_registration(registration_id, by, version)
    status_after(seen.status, Transition.AMEND)
    amendment = drafts.check_amendment(seen, changes)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = reload_unchanged(seen)
        if amendment.asks_more and registration.status != Status.ON_NOTICE:
            docket.put_on_notice(change, amendment.record, Purpose.AMENDMENT)
            standing = with_contact_of(registration.record, amendment.record)
            save_if_changed(change, registration, Transition.AMEND, standing)
        else:
            apply_amendment(change, registration, Transition.AMEND, amendment)
    return registration


def renew(registration_id: str, *, by: User, version: int | None = None) -> Registration:
    """15.713(h)(8), (9): valid for no more than a year, so the new term counts from today."""
    seen = owned_registration(registration_id, by, version)
    if (term := seen.definition.term) is None:
        raise ConflictError(
            "This kind of registration cannot be renewed. Register any later use anew."
            if seen.expires
            else "This stays registered until it is withdrawn, so it needs no renewal.",
            code="does_not_expire",
        )
    status_after(seen.status, Transition.RENEW)
    proposal = drafts.check_renewal(seen) if seen.by_grant else None
    with journal.change(by=by) as change:
        registration = reload_unchanged(seen)
        if proposal:
            docket.put_on_notice(change, proposal, Purpose.RENEWAL)
        else:
            renewed = registration.record | {"expires": stamp(change.at + term)}
            registration.definition.require_usable(renewed)
            apply_transition(change, registration, Transition.RENEW, renewed)
            if seen.status != registration.status:
                _tell_colleagues(registration, Transition.RENEW, by)
    return registration


def renew_all(ids: Sequence[str], *, by: User) -> dict[str, Registration | RefusalError]:
    """Each by itself, so that one refusal lets no other lapse."""
    outcomes: dict[str, Registration | RefusalError] = {}
    for registration_id in dict.fromkeys(ids):
        try:
            outcomes[registration_id] = renew(registration_id, by=by)
        except RefusalError as error:
            outcomes[registration_id] = error
    return outcomes


def withdraw(
    registration_id: str, *, by: User, reason: str = "", version: int | None = None
) -> Registration:
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = owned_registration(registration_id, by, version)
        apply_transition(change, registration, Transition.WITHDRAW, registration.record)
        docket.withdraw_pending(change, registration.id)
        _tell_colleagues(registration, Transition.WITHDRAW, by)
    return registration


def _tell_colleagues(registration: Registration, move: Transition, by: User) -> None:
    colleagues = owners_of(registration.id).exclude(pk=by.pk)
    notify(colleagues, "by_colleague", registration=registration, move=move.value, by=by)


def owned_registration(
    registration_id: str, user: User, version: int | None = None
) -> Registration:
    """``version`` is the one that its sender has seen, if it says."""
    registration = Registration.get(registration_id)
    if registration.is_copy:
        raise ForbiddenError(
            f"This is a read-only copy. Its owner can change it at {registration.administrator}, "
            "the administrator where it was registered.",
            code="read_only_copy",
        )
    if not registration.belongs_to(user):
        raise ForbiddenError(
            "Only the organization that made this registration can change it.", code="not_owner"
        )
    registration.require_version(version)
    return registration
