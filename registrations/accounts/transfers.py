"""Transfer registrations to another organisation. They stay in force throughout."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import Q, QuerySet

from registrations.accounts import offers
from registrations.core.errors import InvalidError, NotFoundError
from registrations.core.fields import Record, read_fields
from registrations.filings.fields import RegistrationFields
from registrations.filings.models import Registration, Transfer
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.screening.screen import Screening
from registrations.filings.selectors import has_flag, newest_first
from registrations.filings.statuses import TRANSFERABLE, Status, Transition
from registrations.filings.validation import drafts
from registrations.filings.validation.flags import SANCTION_FLAG_CODES
from registrations.journal import services as journal
from registrations.notices.mail import notify
from registrations.organisations.models import User
from registrations.organisations.permissions import require_manager
from registrations.runtime.engine import current_engine

# A transfer releases the journal's lock after each batch, so that other writers get a turn.
_BATCH_SIZE = 100


def offer(registration_ids: Iterable[str], email: str, *, by: User) -> Transfer:
    """Offer registrations to an address, leaving out any that `by` cannot transfer."""
    # The lock stops an offer from being made while its maker is being removed.
    with journal.locked():
        require_manager(by)
        offers.require_outsider(email, by=by)
        email = email.lower()
        transferable_ids = transferable(by.organisation_id).values_list("id", flat=True)
        ids = sorted(set(registration_ids).intersection(transferable_ids))
        if not ids:
            raise InvalidError(
                "Choose registrations of yours that are not withdrawn, removed, or held because "
                "of a removal or a bar."
            )
        offers.require_below_limit(offered_by(by))
        transfer = Transfer.objects.create(
            organisation_id=by.organisation_id,
            email=email,
            registration_ids=ids,
            offered_by=by.email,
        )
        notify([email], "transfer_offered", transfer=transfer)
    return transfer


def offered_by(user: User) -> QuerySet[Transfer]:
    """Return the pending transfers that the user's organisation has offered."""
    return _pending_transfers().filter(organisation=user.organisation_id)


def offered_to(user: User) -> QuerySet[Transfer]:
    """Return the pending transfers that are addressed to the user."""
    return _pending_transfers().filter(email=user.email.lower())


def get_offer(transfer_id: int, user: User) -> Transfer:
    """Return a pending transfer to or from the user, or raise `NotFoundError`."""
    if transfer := (offered_to(user) | offered_by(user)).filter(pk=transfer_id).first():
        return transfer
    raise NotFoundError("This offer has ended, or was made to another address.", code="not_found")


def end(transfer_id: int, *, by: User) -> None:
    """Delete an offer. Its recipient may decline it, and a manager may take it back."""
    transfer = get_offer(transfer_id, by)
    if transfer.organisation_id == by.organisation_id:
        require_manager(by)
    transfer.delete()


def accept(transfer_id: int, contact: Record, *, by: User) -> int:
    """Move the offered registrations to `by`'s organisation, and return how many moved.

    `contact` gives their new `owner` and `contact` fields. If this is interrupted, accepting
    again moves the rest.
    """
    transfer = get_offer(transfer_id, by)
    if transfer.organisation_id == by.organisation_id:
        raise InvalidError("Only the organization that they are offered to can accept them.")
    contact = read_fields(RegistrationFields, contact, leaving=("kind",))
    if "email" not in contact["contact"]:
        raise InvalidError("Give an e-mail address.", field="contact.email", code="required")
    engine = current_engine()
    moved = 0
    for start in range(0, len(transfer.registration_ids), _BATCH_SIZE):
        ids = transfer.registration_ids[start : start + _BATCH_SIZE]
        with journal.change(by=by) as change:
            # This raises if the offer was taken back after the previous batch.
            get_offer(transfer_id, by)
            screening = Screening(engine)
            for registration in list(transferable(transfer.organisation_id).filter(id__in=ids)):
                registration.organisation_id = by.organisation_id
                record = drafts.with_new_contact(registration.record, contact, engine)
                apply_transition(
                    change, registration, Transition.HAND_OVER, record, screening=screening
                )
                moved += 1
    with transaction.atomic():
        members = User.objects.filter(organisation=transfer.organisation_id)
        notify(members, "transfer_accepted", count=moved, by=by)
        transfer.delete()
    return moved


def _pending_transfers() -> QuerySet[Transfer]:
    return offers.pending(Transfer.objects.all(), maker_field="offered_by")


def transferable(organisation_id: int) -> QuerySet[Registration]:
    """Leave out what is held for a removal or a bar, which a new owner's name would release."""
    is_sanctioned = Q(*map(has_flag, SANCTION_FLAG_CODES), _connector=Q.OR)
    rows = newest_first().filter(organisation=organisation_id, status__in=TRANSFERABLE)
    return rows.exclude(is_sanctioned, status=Status.HELD)
