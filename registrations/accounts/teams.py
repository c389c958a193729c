"""Colleagues joining and leaving an organisation."""

from datetime import timedelta
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model, QuerySet
from django.utils import timezone

from registrations.accounts.users import create_organisation
from registrations.core.errors import (
    ConflictError,
    InvalidError,
    NotFoundError,
    RateLimitError,
)
from registrations.filings.statuses import OPEN_STATUSES
from registrations.journal import services as journal
from registrations.journal.versions import forget_credentials
from registrations.notices.mail import notify
from registrations.organisations.models import Invitation, User
from registrations.organisations.permissions import require_manager
from registrations.organisations.selectors import members_of

Offer = TypeVar("Offer", bound=Model)

OFFER_LIFE = timedelta(days=14)
MOST_OFFERS = 50


def fresh(offers: QuerySet[Offer]) -> QuerySet[Offer]:
    return offers.filter(created__gt=timezone.now() - OFFER_LIFE).select_related("organisation")


def invitations_from(user: User) -> QuerySet[Invitation]:
    return fresh(Invitation.objects.filter(organisation=user.organisation_id))


def invitations_to(user: User) -> QuerySet[Invitation]:
    return fresh(Invitation.objects.filter(email=user.email.lower()))


def require_room(offers: QuerySet[Any]) -> None:
    if offers.count() >= MOST_OFFERS:
        next_expiry = offers.order_by("-created")[MOST_OFFERS - 1].created + OFFER_LIFE
        raise RateLimitError(
            f"Up to {MOST_OFFERS} can wait for an answer. Take some back first.",
            retry_after_seconds=(next_expiry - timezone.now()).total_seconds(),
        )


def outsider(email: str, *, by: User) -> str:
    if members_of(by).filter(email__iexact=email).exists():
        raise InvalidError(f"{email} is already in your organization.", field="email")
    return email.lower()


@transaction.atomic
def invite(email: str, *, manages: bool, by: User) -> None:
    require_manager(by)
    email = outsider(email, by=by)
    if invitations_from(by).filter(email=email).exists():
        raise InvalidError(f"{email} is already invited.", field="email")
    require_room(invitations_from(by))
    invitation = Invitation.objects.create(
        organisation_id=by.organisation_id, email=email, manages=manages, invited_by=by.email
    )
    notify([email], "invited", invitation=invitation, days=OFFER_LIFE.days)


def end_invitation(invitation_id: int, *, by: User) -> None:
    """A manager takes it back, or its recipient declines."""
    theirs = invitations_to(by) | invitations_from(by) if by.manages else invitations_to(by)
    _one(theirs, invitation_id).delete()


def join(invitation_id: int, *, by: User) -> None:
    with journal.locked():
        invitation = _one(invitations_to(by), invitation_id)
        staying = members_of(by).exclude(pk=by.pk)
        if not staying and by.organisation.registrations.filter(status__in=OPEN_STATUSES).exists():
            raise ConflictError(
                f"Nobody would be left to look after the registrations of {by.organisation}. "
                f"Hand them to {invitation.invited_by} first."
            )
        if staying and not staying.filter(manages=True).exists():
            raise ConflictError(f"Let a colleague manage {by.organisation} before you leave it.")
        _move(by, invitation.organisation_id, manages=invitation.manages)
        invitation.delete()


def remove(user_id: int, *, by: User) -> User:
    """The account goes on, in an empty organisation of its own."""
    with journal.locked():
        colleague = _colleague(user_id, by)
        _move(colleague, create_organisation(colleague.email[:200]).pk, manages=True)
        notify([colleague], "left_team", by=by)
    return colleague


def set_manages(user_id: int, manages: bool, *, by: User) -> None:
    with journal.locked():
        User.objects.filter(pk=_colleague(user_id, by).pk).update(manages=manages)


def _colleague(user_id: int, by: User) -> User:
    """Never oneself, so a team always keeps a manager."""
    require_manager(by)
    return _one(members_of(by).exclude(pk=by.pk), user_id)


def _move(user: User, organisation_id: int, *, manages: bool) -> None:
    """What it made in the old organisation's name must not outlive its place there."""
    forget_credentials()
    user.api_keys.all().delete()
    user.organisation.invitations.filter(invited_by=user.email).delete()
    user.organisation.transfers.filter(offered_by=user.email).delete()
    user.organisation_id, user.manages = organisation_id, manages
    user.save(update_fields=["organisation", "manages"])


def _one(rows: QuerySet[Offer], pk: int) -> Offer:
    if found := rows.filter(pk=pk).first():
        return found
    raise NotFoundError("That is no longer on your team's page.", code="not_found")
