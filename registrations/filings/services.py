"""What an owner does to a registration. Pages, the API and PAWS all come through here."""

from typing import Any, NamedTuple

from registrations.errors import ForbiddenError, OutOfTurnError
from registrations.filings import checking
from registrations.filings.fields import tidy_reason
from registrations.filings.flags import (
    with_contact_of,
)
from registrations.filings.kinds import kind_named
from registrations.filings.models import Registration
from registrations.filings.moving import (
    fingerprint_of,
    make_move,
    rewrite,
)
from registrations.filings.selectors import ENVELOPE, our_own
from registrations.filings.statuses import WANTED, Move, Status, status_after
from registrations.journal import writing as journal
from registrations.notices.mail import notify
from registrations.organisations.models import Role, User
from registrations.organisations.services import staff
from registrations.proceedings import docket
from registrations.proceedings.models import Purpose
from registrations.times import stamp


class Filed(NamedTuple):
    registration: Registration
    # False when the organisation already had this very registration.
    created: bool


def register(sent: Any, *, by: User) -> Filed:
    """A device that its owner registers again, as after a move, keeps its record."""
    record = checking.draft(sent, by.organisation_id)
    fingerprint, identity = fingerprint_of(record), kind_named(record["kind"]).identity(record)
    with journal.change(by=by) as change:
        wanted = our_own().filter(status__in=WANTED).exclude(expires__lte=change.at).order_by()
        twins = wanted.filter(fingerprint=fingerprint, organisation=by.organisation_id)
        if twin := next(iter(twins), None):
            return Filed(twin, created=False)
        record = checking.as_new(record, by.organisation_id)
        if identity and (earlier := next(iter(wanted.filter(identity=identity)), None)):
            require_own_device(earlier, by)
            envelope = {name: earlier.record[name] for name in ENVELOPE if name != "flags"}
            rewrite(change, earlier, Move.AMEND, record | envelope)
            return Filed(earlier, created=False)
        registration = Registration.new(
            change.at, record, organisation_id=by.organisation_id, fingerprint=fingerprint
        )
        change.save("registered", registration)
        if registration.status == Status.HELD:
            notify(staff(Role.ADMINISTRATOR), "held", registration=registration)
        elif registration.status == Status.ON_NOTICE:
            docket.put_on_notice(change, registration.record, Purpose.NEW)
    return Filed(registration, created=True)


def amend(registration_id: str, changes: Any, *, by: User, reason: str = "") -> Registration:
    """What asks the Commission for more goes on notice, and the grant stands meanwhile."""
    seen = owned_registration(registration_id, by)
    status_after(seen.status, Move.AMEND)
    amendment = checking.amendment(seen, changes)
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = unchanged_since(seen)
        if amendment.asks_more and registration.status != Status.ON_NOTICE:
            docket.put_on_notice(change, amendment.record, Purpose.AMENDMENT)
            standing = with_contact_of(registration.record, amendment.record)
            rewrite(change, registration, Move.AMEND, standing)
        else:
            put_into_effect(change, registration, Move.AMEND, amendment)
    return registration


def put_into_effect(
    change: journal.Change, registration: Registration, move: Move, amendment: checking.Amendment
) -> None:
    """Keeps any proceeding in step, so that a later grant cannot bring back what was changed."""
    before = registration.revision
    rewrite(change, registration, move, amendment.record)
    if registration.revision == before or amendment.contact_only:
        return
    if registration.status == Status.ON_NOTICE:
        docket.restate(change, registration.record, afresh=amendment.asks_more)
    elif move is Move.CORRECT:
        docket.drop(change.because("The registration was corrected."), registration.id)
    else:
        docket.require_none_pending(registration.id)


def renew(registration_id: str, *, by: User) -> Registration:
    """15.713(h)(8), (9): valid for no more than a year, so the new term counts from today."""
    seen = owned_registration(registration_id, by)
    if (term := seen.definition.term) is None:
        raise OutOfTurnError(
            "This kind of registration cannot be renewed. Register any later use anew."
            if seen.expires
            else "This stays registered until it is withdrawn, so it needs no renewal.",
            code="does_not_expire",
        )
    status_after(seen.status, Move.RENEW)
    proposal = checking.renewal(seen) if seen.by_grant else None
    with journal.change(by=by) as change:
        registration = unchanged_since(seen)
        if proposal:
            docket.put_on_notice(change, proposal, Purpose.RENEWAL)
        else:
            renewed = registration.record | {"expires": stamp(change.at + term)}
            registration.definition.require_usable(renewed)
            make_move(change, registration, Move.RENEW, renewed)
    return registration


def withdraw(registration_id: str, *, by: User, reason: str = "") -> Registration:
    with journal.change(by=by, reason=tidy_reason(reason)) as change:
        registration = owned_registration(registration_id, by)
        make_move(change, registration, Move.WITHDRAW, registration.record)
        docket.drop(change, registration.id)
    return registration


def unchanged_since(seen: Registration) -> Registration:
    registration = Registration.get(seen.id)
    if registration.revision != seen.revision:
        raise OutOfTurnError(
            "Someone changed this registration at the same moment. Look at it, and try again.",
            code="changed_meanwhile",
        )
    return registration


def owned_registration(registration_id: str, user: User) -> Registration:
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
    return registration


def require_own_device(registration: Registration, user: User) -> None:
    if not registration.belongs_to(user):
        raise ForbiddenError(
            f"Another organization registered this device, as {registration.id}. It must "
            "withdraw that first.",
            field="serial_number",
            code="not_owner",
        )
