"""Handing registrations to another organisation. Their protection never pauses."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import QuerySet

from registrations.accounts import teams
from registrations.core.errors import InvalidError, NotFoundError
from registrations.core.fields import Record, read_fields
from registrations.filings.fields import RegistrationFields
from registrations.filings.models import Registration, Transfer
from registrations.filings.operations.transitions import apply_transition, without_cleared_flags
from registrations.filings.statuses import TRANSFERABLE, Transition
from registrations.filings.validation import drafts
from registrations.journal import services as journal
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.organisations.permissions import require_manager
from registrations.runtime.engine import current_engine

# So that other writers get their turn at the lock.
_AT_ONCE = 100


@transaction.atomic
def offer(registration_ids: Iterable[str], email: str, *, by: User) -> Transfer:
    require_manager(by)
    email = teams.outsider(email, by=by)
    ours = _transferable(by.organisation_id).values_list("id", flat=True)
    if not (ids := sorted(set(registration_ids).intersection(ours))):
        raise InvalidError("Choose registrations of yours that are not withdrawn or removed.")
    teams.require_room(offered_by(by))
    transfer = Transfer.objects.create(
        organisation_id=by.organisation_id, email=email, registration_ids=ids, offered_by=by.email
    )
    notify([email], "transfer_offered", transfer=transfer)
    return transfer


def offered_by(user: User) -> QuerySet[Transfer]:
    return teams.fresh(Transfer.objects.filter(organisation=user.organisation_id))


def offered_to(user: User) -> QuerySet[Transfer]:
    return teams.fresh(Transfer.objects.filter(email=user.email.lower()))


def get_offer(transfer_id: int, user: User) -> Transfer:
    if found := (offered_to(user) | offered_by(user)).filter(pk=transfer_id).first():
        return found
    raise NotFoundError("This offer has ended, or was made to another address.", code="not_found")


def end(transfer_id: int, *, by: User) -> None:
    """Its maker takes it back, or its recipient declines."""
    get_offer(transfer_id, by).delete()


def accept(transfer_id: int, contact: Record, *, by: User) -> int:
    """``contact`` is the new ``owner`` and ``contact``. Accepting again finishes any left over."""
    transfer = get_offer(transfer_id, by)
    if transfer.organisation_id == by.organisation_id:
        raise InvalidError("Only the organization that they are offered to can accept them.")
    contact = read_fields(RegistrationFields, contact, leaving=("kind",))
    if "email" not in contact["contact"]:
        raise InvalidError("Give an e-mail address.", field="contact.email", code="required")
    ids, engine, moved = transfer.registration_ids, current_engine(), 0
    for first in range(0, len(ids), _AT_ONCE):
        with journal.change(by=by) as change:
            get_offer(transfer_id, by)
            rows = _transferable(transfer.organisation_id).filter(
                id__in=ids[first : first + _AT_ONCE]
            )
            for each in list(rows):
                each.organisation_id = by.organisation_id
                record = drafts.with_new_contact(each.record, contact, engine)
                apply_transition(
                    change, each, Transition.HAND_OVER, without_cleared_flags(each, record)
                )
                moved += 1
    with transaction.atomic():
        members = User.objects.filter(organisation=transfer.organisation_id)
        notify(members, "transfer_accepted", count=moved, by=by)
        transfer.delete()
    return moved


def _transferable(organisation_id: int) -> QuerySet[Registration]:
    return Registration.objects.filter(organisation=organisation_id, status__in=TRANSFERABLE)
