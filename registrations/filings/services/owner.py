"""Registering, amending, renewing and withdrawing, as the owner of a registration.

The pages, the API and PAWS all call these functions. Where one takes `version`, that is the version
which the user last saw. The change is refused if the registration has changed since.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from registrations.core.errors import ConflictError, ForbiddenError, RefusalError
from registrations.core.fields import tidy_reason
from registrations.core.timestamps import stamp
from registrations.filings.models import Registration
from registrations.filings.operations import create
from registrations.filings.operations.amend import apply_amendment, reload_unchanged
from registrations.filings.operations.transitions import apply_transition, drop_held_amendment
from registrations.filings.screening.screen import Screening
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
    # False if the organization already had an identical registration, or had this device.
    created: bool


def register(sent: Any, *, by: User, receipt: bool = True) -> Filed:
    """Check and save one registration. `receipt` says whether to e-mail the user a receipt."""
    return register_all([sent], by=by, receipt=receipt)[0]


def register_all(sent: Sequence[Any], *, by: User, receipt: bool = True) -> list[Filed]:
    """Check and save all these registrations, or none of them. No two may be the same."""
    engine = current_engine()
    records = [drafts.make_draft(each, engine=engine) for each in sent]
    with journal.change(by=by) as change:
        plans = []
        for plan in create.plan_creation(records, Screening(engine), by=by, at=change.at):
            if isinstance(plan, ForbiddenError):
                raise plan
            plans.append(plan)
        filed = [
            Filed(plan.registration, plan.effect is create.Effect.CREATES)
            for plan in create.apply_plans(change, plans, by=by)
            if plan.registration
        ]
        # A request to the Commission gets no receipt. Its owner is e-mailed about the notice.
        new = [each for each, created in filed if created and not each.by_grant]
        if receipt and new:
            notify([by], "receipt", registrations=new)
    return filed


def amend(
    registration_id: str, changes: Any, *, by: User, reason: str = "", version: int | None = None
) -> Registration:
    """Change some of a registration's fields.

    An amendment that asks the Commission for more goes on notice. The existing grant stays in
    force meanwhile, and only a new owner's name or contact takes effect at once. The same is
    true of an amendment that is held for the administrator's review.
    """
    seen = owned_registration(registration_id, by, version)
    # This raises an error for the wrong status before any of the slow checks run.
    status_after(seen.status, Transition.AMEND)
    amendment = drafts.check_amendment(seen, changes)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = reload_unchanged(seen)
        if amendment.asks_more and registration.status != Status.ON_NOTICE:
            docket.put_on_notice(change, amendment.record, Purpose.AMENDMENT)
            in_force = with_contact_of(registration.record, amendment.record)
            apply_transition(change, registration, Transition.AMEND, in_force)
        else:
            apply_amendment(change, registration, Transition.AMEND, amendment)
    return registration


def renew(registration_id: str, *, by: User, version: int | None = None) -> Registration:
    """Start a new term, or put the renewal on notice if it needs the Commission's grant.

    The term counts from today, because a registration is valid for no more than a year
    (15.713(h)(8) and (9)).
    """
    seen = owned_registration(registration_id, by, version)
    term = seen.definition.term
    if term is None:
        raise ConflictError(
            "This kind of registration cannot be renewed. Register any later use anew."
            if seen.expires
            else "This stays registered until it is withdrawn, so it needs no renewal.",
            code="does_not_expire",
        )
    status_after(seen.status, Transition.RENEW)
    screening = Screening(current_engine())
    proposal = drafts.check_renewal(seen) if seen.by_grant else None
    with journal.change(by=by) as change:
        registration = reload_unchanged(seen)
        if proposal:
            docket.put_on_notice(change, proposal, Purpose.RENEWAL)
        else:
            renewed = registration.record | {"expires": stamp(change.at + term)}
            registration.definition.require_usable(renewed)
            apply_transition(change, registration, Transition.RENEW, renewed, screening=screening)
            if seen.status == Status.EXPIRED:
                _notify_colleagues(registration, Transition.RENEW, by)
    return registration


def cancel_amendment(registration_id: str, *, by: User) -> None:
    """Take back an amendment that is held for review."""
    with journal.change(by=by) as change:
        drop_held_amendment(change, owned_registration(registration_id, by))


def renew_all(ids: Sequence[str], *, by: User) -> dict[str, Registration | RefusalError]:
    """Renew each registration separately, so that one refusal does not stop the others."""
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
    """End a registration for good, along with any pending proceeding about it."""
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = owned_registration(registration_id, by, version)
        apply_transition(change, registration, Transition.WITHDRAW, registration.record)
        docket.withdraw_pending(change, registration.id)
        _notify_colleagues(registration, Transition.WITHDRAW, by)
    return registration


def _notify_colleagues(registration: Registration, transition: Transition, by: User) -> None:
    """E-mail the other members of the owning organization about what this user did."""
    colleagues = owners_of(registration.id).exclude(pk=by.pk)
    notify(colleagues, "by_colleague", registration=registration, move=transition.value, by=by)


def owned_registration(
    registration_id: str, user: User, version: int | None = None
) -> Registration:
    """Return the registration, or raise `ForbiddenError` if the user may not change it."""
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
