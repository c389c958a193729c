"""What the administrator does to accounts and organisations, on the site or by a command.

`by` is None for a command. None of this changes a registration: all of them stay in force.
"""

from allauth.mfa.models import Authenticator
from django.db.models import F, QuerySet

from registrations.accounts import teams
from registrations.accounts.api_keys import revoke_personal_keys
from registrations.core.errors import ConflictError, InvalidError
from registrations.core.fields import tidy_reason
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.versions import forget_credentials
from registrations.notices.mail import notify
from registrations.organisations.models import Invitation, Organisation, Role, User
from registrations.organisations.permissions import require_administrator
from registrations.organisations.selectors import get_organisation, get_user, staff


@journal.locked()
def set_role(user_id: int, role: str, *, by: User | None, reason: str = "") -> User:
    """Give an account a role, and revoke the keys that would gain or lose staff powers by it."""
    user = _get_other_user(user_id, by)
    if role != user.role:
        _tell_commission(user, f"was given the role {role}", becomes=role)
        revoke_personal_keys(user, by=by, reason=f"The role of {user.email} changed.")
        user.role = role
        user.save(update_fields=["role"])
        _record(user, f"given the role {role}", by, reason)
        notify([user], "account_changed", news=f"It now has the role {role}.")
    return user


@journal.locked()
def set_user_disabled(user_id: int, *, disabled: bool, by: User | None, reason: str = "") -> User:
    """Stop an account's sessions and keys at once, or let it sign in and use its keys again."""
    user = _get_other_user(user_id, by)
    if user.disabled != disabled:
        action = "disabled" if disabled else "enabled"
        _tell_commission(user, f"was {action}")
        User.objects.filter(pk=user.pk).update(disabled=disabled)
        _update_activity(user.organisation)
        _record(user, action, by, reason)
    return get_user(user_id)


@journal.locked()
def set_organisation_disabled(
    organisation_id: int, *, disabled: bool, by: User, reason: str = ""
) -> None:
    """Stop all of an organisation's accounts and keys, or start those that are not disabled."""
    require_administrator(by)
    if organisation_id == by.organisation_id:
        raise ConflictError("You cannot disable your own organization.")
    organisation = get_organisation(organisation_id)
    if organisation.disabled != disabled:
        action = "disabled" if disabled else "enabled"
        for member in organisation.members.all():
            _tell_commission(member, f"was {action} with its organization")
        organisation.disabled = disabled
        organisation.save(update_fields=["disabled"])
        _update_activity(organisation)
        record_action(Subject.ORGANISATION, organisation, action, by=by, reason=tidy_reason(reason))


@journal.locked()
def reset_second_factor(user_id: int, *, by: User | None, reason: str = "") -> None:
    """Turn off two-factor sign-in for an account that has lost its phone, and sign it out."""
    user = _get_other_user(user_id, by)
    Authenticator.objects.filter(user=user).delete()
    _sign_out(User.objects.filter(pk=user.pk))
    _record(user, "second factor reset", by, reason)
    notify([user], "account_changed", news="Its second factor was reset. Set up a new one.")


@journal.locked()
def delete_user(user_id: int, *, by: User | None, reason: str = "") -> None:
    """Delete an account, as the administrator."""
    user = _get_other_user(user_id, by)
    _tell_commission(user, "was deleted")
    _delete(user, by, reason)


@journal.locked()
def delete_own_account(user: User) -> None:
    user = get_user(user.pk)
    if user.is_administrator and not staff(Role.ADMINISTRATOR).exclude(pk=user.pk).exists():
        raise ConflictError("You are the only administrator. Give a colleague that role first.")
    _delete(user, user, "")


@journal.locked()
def invite_manager(organisation_id: int, email: str, *, by: User, reason: str = "") -> None:
    """Invite someone to manage an organisation, such as one whose last member has gone."""
    require_administrator(by)
    organisation = get_organisation(organisation_id)
    email = email.lower()
    if organisation.members.filter(email=email).exists():
        raise InvalidError(f"{email} is already in this organization.", field="email")
    organisation.invitations.filter(email=email).delete()
    teams.send_invitation(
        Invitation(
            organisation=organisation, email=email, manages=True, invited_by="The administrator"
        )
    )
    action = f"invited {email}"[:100]
    record_action(Subject.ORGANISATION, organisation, action, by=by, reason=tidy_reason(reason))


def _delete(user: User, by: User | None, reason: str) -> None:
    _record(user, "deleted", by, reason)
    notify([user], "account_deleted")
    teams.leave(user, by=by)
    colleagues = user.organisation.members.exclude(pk=user.pk).filter(is_active=True)
    successor = colleagues.order_by("-manages", "date_joined", "pk").first()
    if successor and not successor.manages:
        User.objects.filter(pk=successor.pk).update(manages=True)
        notify([successor], "account_changed", news="It now manages your team.")
    user.delete()


def _get_other_user(user_id: int, by: User | None) -> User:
    """Return an account that is not `by`'s own, so that an administrator always remains."""
    require_administrator(by)
    if by and by.pk == user_id:
        raise ConflictError("Ask another administrator to do that to your account.")
    return get_user(user_id)


def _update_activity(organisation: Organisation) -> None:
    """Set each member's `is_active`. Enabling an account does not bring back its old sessions."""
    forget_credentials()
    members = organisation.members.all()
    stopped = members if organisation.disabled else members.filter(disabled=True)
    _sign_out(stopped)
    members.update(is_active=True)
    stopped.update(is_active=False)


def _sign_out(users: QuerySet[User]) -> None:
    users.update(session_version=F("session_version") + 1)


def _record(user: User, action: str, by: User | None, reason: str) -> None:
    record_action(Subject.ACCOUNT, user.email, action, by=by, reason=tidy_reason(reason))


def _tell_commission(user: User, news: str, *, becomes: str = "") -> None:
    """Mail the Commission's staff when the administrator changes who may act in its name."""
    if Role.COMMISSION in (user.role, becomes):
        notify(staff(Role.COMMISSION), "commission_account", email=user.email, news=news)
