"""Queries on accounts, teams and API keys."""

import hashlib

from django.db.models import QuerySet

from registrations.organisations.models import ApiKey, Role, User


def staff(role: Role) -> QuerySet[User]:
    """Return the active accounts that have the role."""
    return User.objects.filter(role=role, is_active=True)


def members_of(user: User) -> QuerySet[User]:
    """Return everyone in the user's organisation, including the user."""
    return User.objects.filter(organisation=user.organisation_id).order_by("email")


def keys_of(user: User) -> QuerySet[ApiKey]:
    """Return the API keys of the user's whole organisation. Any member may revoke any of them."""
    return ApiKey.objects.filter(user__organisation=user.organisation_id).order_by("created")


def user_with_key(key: str) -> User | None:
    """Return the active account that owns the API key, if there is one."""
    return User.objects.filter(api_keys__sha256=hash_api_key(key), is_active=True).first()


def hash_api_key(key: str) -> str:
    # A key has 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
