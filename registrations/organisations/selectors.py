"""Queries on accounts, organisations, teams and API keys."""

import hashlib

from django.db.models import QuerySet

from registrations.core.errors import InvalidError, NotFoundError
from registrations.organisations.models import (
    ApiKey,
    Organisation,
    Role,
    Scope,
    User,
)


def staff(role: Role) -> QuerySet[User]:
    """Return the active accounts that have the role."""
    return User.objects.filter(role=role, is_active=True)


def members_of(user: User) -> QuerySet[User]:
    """Return everyone in the user's organisation, including the user."""
    return User.objects.filter(organisation=user.organisation_id).order_by("email")


def keys_of(organisation_id: int) -> QuerySet[ApiKey]:
    keys = ApiKey.objects.filter(organisation=organisation_id)
    return keys.select_related("user").order_by("created", "pk")


def find_key(secret: str) -> ApiKey | None:
    """Return the API key, unless its account or organisation is disabled. It may have expired."""
    try:
        key = ApiKey.objects.select_related("user").get(sha256=hash_api_key(secret))
    except ApiKey.DoesNotExist:
        return None
    if key.scope != Scope.DEVICES:
        return key if key.user and key.user.is_active else None
    # The radios outlast any one member, but not the disabling of them all.
    members_active = set(key.organisation.members.values_list("is_active", flat=True))
    return None if key.organisation.disabled or members_active == {False} else key


def hash_api_key(key: str) -> str:
    # A key has 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def get_user(user_id: int) -> User:
    if user := User.objects.filter(pk=user_id).first():
        return user
    raise NotFoundError("There is no such account.", code="not_found")


def get_user_by_email(email: str) -> User:
    if user := User.objects.filter(email__iexact=email.strip()).first():
        return user
    raise NotFoundError(f"There is no account {email}. “tvws user list” shows those that exist.")


def get_organisation(organisation_id: int) -> Organisation:
    if organisation := Organisation.objects.filter(pk=organisation_id).first():
        return organisation
    raise NotFoundError("There is no such organization.", code="not_found")


def get_organisation_by_name(name: str) -> Organisation:
    """Return the one organisation that has this name, or that has a member with this address."""
    name = " ".join(name.split())
    # Anyone can take an address as a name, so a member's address is tried first.
    found = list(Organisation.objects.filter(members__email__iexact=name))
    found = found or list(Organisation.objects.filter(name__iexact=name).order_by("pk"))
    if not found:
        raise NotFoundError(f"There is no organization “{name}”. “tvws user list” shows them.")
    if len(found) > 1:
        members = User.objects.filter(organisation__in=found).order_by("organisation", "pk")
        raise InvalidError(
            f"{len(found)} organizations are called “{name}”. In place of the name, give the "
            f"address of a member of the right one: {', '.join(each.email for each in members)}."
        )
    return found[0]
