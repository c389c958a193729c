"""Accounts and keys. They never enter the journal, which is published."""

import hashlib
import secrets

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import QuerySet

from registrations.core.errors import ForbiddenError, InvalidError, NotFoundError
from registrations.journal.versions import forget_credentials
from registrations.organisations.models import ApiKey, Organisation, Role, User

_KEY_PREFIX = "tvws_"


def found_organisation(name: str) -> Organisation:
    """A sign-up always gets an organisation of its own, whatever it is called."""
    return Organisation.objects.create(name=name)


@transaction.atomic
def add_user(
    email: str, *, organisation_name: str, role: Role | None, password: str
) -> tuple[User, bool]:
    """A confirmed account, on the operator's word. Says whether it is new."""
    email, name = email.strip().lower(), " ".join(organisation_name.split())
    try:
        validate_email(email)
        Organisation(name=name).full_clean()
    except ValidationError as error:
        what = "The organization's name" if hasattr(error, "error_dict") else f"“{email}”"
        raise InvalidError(f"{what} cannot be used. {' '.join(error.messages)}") from None

    forget_credentials()
    user = User.objects.filter(email=email).first()
    if user and not EmailAddress.objects.filter(user=user, verified=True).exists():
        # Whoever typed this address never proved that it is theirs, so their password must go.
        user.delete()
        user = None
    if user:
        if user.organisation.name.casefold() != name.casefold():
            raise InvalidError(f"{email} already belongs to “{user.organisation}”, not “{name}”.")
        user.role = role or user.role
        user.save(update_fields=["role"])
        return user, False

    organisation, _ = Organisation.objects.get_or_create(
        name__iexact=name, made_by_operator=True, defaults={"name": name}
    )
    user = User(email=email, organisation=organisation, role=role or Role.REGISTRANT)
    user.set_password(password)
    user.save()
    EmailAddress.objects.create(user=user, email=email, verified=True, primary=True)
    return user, True


def forget_second_factor(user: User) -> None:
    """For a lost phone, on the operator's word."""
    Authenticator.objects.filter(user=user).delete()


def require_administrator(user: User) -> None:
    if not user.administers:
        raise ForbiddenError("Only this database's administrator can decide that.", code="role")


def require_commission(user: User) -> None:
    if not user.regulates:
        raise ForbiddenError("Only the Commission's staff can do that.", code="role")


def staff(role: Role) -> QuerySet[User]:
    return User.objects.filter(role=role)


def issue_key(user: User, label: str) -> str:
    key = _KEY_PREFIX + secrets.token_urlsafe(32)
    ApiKey.objects.create(user=user, label=label, prefix=key[:10], sha256=_hashed(key))
    return key


def keys_of(user: User) -> QuerySet[ApiKey]:
    """Colleagues see each other's keys, so that one can be revoked when its maker has left."""
    return ApiKey.objects.filter(user__organisation=user.organisation_id).order_by("created")


@transaction.atomic
def revoke_key(key_id: int, *, by: User) -> None:
    forget_credentials()
    deleted, _ = keys_of(by).filter(pk=key_id).delete()
    if not deleted:
        raise NotFoundError("Your organization has no such key.", code="not_found")


def user_with_key(key: str) -> User | None:
    return User.objects.filter(api_keys__sha256=_hashed(key), is_active=True).first()


def _hashed(key: str) -> str:
    # A key has 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
