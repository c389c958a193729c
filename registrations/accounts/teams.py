"""Invite colleagues to an organisation, let them join, and remove them.

A staff role is given for one organisation. An account that leaves the
organisation, for any reason, becomes a registrant.
"""

from django.db.models import F, Q, QuerySet

from registrations.accounts import offers
from registrations.accounts.api_keys import revoke_personal_keys
from registrations.core.errors import ConflictError, InvalidError, NotFoundError
from registrations.filings.statuses import OPEN_STATUSES
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.versions import forget_credentials
from registrations.notices.mail import notify
from registrations.organisations.models import Invitation, Organisation, Role, User
from registrations.organisations.permissions import require_manager
from registrations.organisations.selectors import members_of

_NOT_FOUND = "That is no longer on your team's page."


def create_organisation(name: str) -> Organisation:
    """Create a new organisation, even if another has the same name."""
    return Organisation.objects.create(name=name)


def invitations_from(user: User) -> QuerySet[Invitation]:
    """Return the pending invitations to join the user's organisation."""
    return _pending_invitations().filter(organisation=user.organisation_id)


def invitations_to(user: User) -> QuerySet[Invitation]:
    """Return the pending invitations that are addressed to the user."""
    return _pending_invitations().filter(email=user.email.lower())


def invite(email: str, *, manages: bool, by: User) -> None:
    """Invite an address to join `by`'s organisation, and mail it the invitation."""
    # The lock stops an invitation from being made while its maker is being removed.
    with journal.locked():
        require_manager(by)
        offers.require_outsider(email, by=by)
        email = email.lower()
        if invitations_from(by).filter(email=email).exists():
            raise InvalidError(f"{email} is already invited.", field="email")
        offers.require_below_limit(invitations_from(by))
        invitation = Invitation(
            organisation_id=by.organisation_id, email=email, manages=manages, invited_by=by.email
        )
        send_invitation(invitation)


def send_invitation(invitation: Invitation) -> None:
    invitation.save()
    notify([invitation.email], "invited", invitation=invitation, days=offers.LIFETIME.days)


def end_invitation(invitation_id: int, *, by: User) -> None:
    """Delete an invitation. Its recipient may decline it, and a manager may take it back."""
    invitations = invitations_to(by)
    if by.manages:
        invitations |= invitations_from(by)
    _get_invitation(invitations, invitation_id).delete()


def join(invitation_id: int, *, by: User) -> None:
    """Accept an invitation, which moves `by` out of its present organisation."""
    with journal.locked():
        invitation = _get_invitation(invitations_to(by), invitation_id)
        require_free_to_leave(by, invitation.organisation)
        move(by, invitation.organisation, manages=invitation.manages, by=by)
        invitation.delete()


def require_free_to_leave(user: User, destination: Organisation) -> None:
    """Raise `ConflictError` if the move would leave records or a team with nobody in charge."""
    organisation = user.organisation
    staying = members_of(user).exclude(pk=user.pk)
    if destination.disabled:
        raise ConflictError(f"{destination} is disabled, so nobody can join it.")
    if not staying and organisation.registrations.filter(status__in=OPEN_STATUSES).exists():
        raise ConflictError(
            f"Nobody would be left to look after the registrations that {user.email} has made. "
            f"Hand them to someone at {destination} first."
        )
    if staying and not staying.filter(manages=True).exists():
        raise ConflictError(f"A colleague must manage {organisation} before {user.email} leaves.")


def remove(user_id: int, *, by: User) -> User:
    """Move a colleague to a new, empty organisation, and return the colleague.

    Anyone who is removed from a team that has staff is also signed out everywhere. Other
    sessions stay open, because they reach only the new organisation.
    """
    with journal.locked():
        colleague = _get_colleague(user_id, by)
        was_staff = colleague.is_staff
        if members_of(by).exclude(role=Role.REGISTRANT).exists():
            User.objects.filter(pk=colleague.pk).update(session_version=F("session_version") + 1)
        move(colleague, create_organisation(colleague.email[:200]), manages=True, by=by)
        notify([colleague], "left_team", by=by, was_staff=was_staff)
    return colleague


def set_manages(user_id: int, manages: bool, *, by: User) -> None:
    """Let a colleague manage the team, or stop them from doing so."""
    with journal.locked():
        colleague = _get_colleague(user_id, by)
        colleague.manages = manages
        colleague.save(update_fields=["manages"])
        if not manages:
            by.organisation.invitations.filter(invited_by=colleague.email).delete()
            by.organisation.transfers.filter(offered_by=colleague.email).delete()


def _pending_invitations() -> QuerySet[Invitation]:
    return offers.pending(Invitation.objects.all(), maker_field="invited_by")


def _get_invitation(invitations: QuerySet[Invitation], invitation_id: int) -> Invitation:
    if invitation := invitations.filter(pk=invitation_id).first():
        return invitation
    raise NotFoundError(_NOT_FOUND, code="not_found")


def _get_colleague(user_id: int, manager: User) -> User:
    """Return another member of the manager's team.

    Managers cannot act on themselves, so a team always keeps a manager.
    """
    require_manager(manager)
    if colleague := members_of(manager).exclude(pk=manager.pk).filter(pk=user_id).first():
        return colleague
    raise NotFoundError(_NOT_FOUND, code="not_found")


def move(user: User, organisation: Organisation, *, manages: bool, by: User) -> None:
    """Move the user to another organisation, as a registrant. It needs the journal's lock."""
    leave(user, by=by)
    reason = f"From “{user.organisation}” to “{organisation}”."
    record_action(Subject.ACCOUNT, user.email, "moved", by=by, reason=reason)
    user.organisation = organisation
    user.manages = manages
    user.role = Role.REGISTRANT
    user.save(update_fields=["organisation", "manages", "role"])


def leave(user: User, *, by: User | None) -> None:
    """End the user's personal keys, offers and requests. It needs the journal's lock."""
    forget_credentials()
    revoke_personal_keys(user, by=by, reason=f"{user.email} left {user.organisation}.")
    user.api_keys.update(user=None)
    user.join_requests.all().delete()
    _withdraw_offers_of(user)


def _withdraw_offers_of(user: User) -> None:
    """Delete the organisation's invitations and transfers that the user made or could accept.

    An offer names its maker by an address, which the user may have changed since. Every offer
    that no remaining member made is therefore deleted.
    """
    remaining = members_of(user).exclude(pk=user.pk).values("email")
    is_to_user = Q(email=user.email.lower())
    user.organisation.invitations.filter(is_to_user | ~Q(invited_by__in=remaining)).delete()
    user.organisation.transfers.filter(is_to_user | ~Q(offered_by__in=remaining)).delete()
