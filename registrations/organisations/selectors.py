"""Queries on accounts, teams and API keys."""

import hashlib

from django.db.models import QuerySet

from registrations.organisations.models import ApiKey, Role, User


def staff(role: Role) -> QuerySet[User]:
    return User.objects.filter(role=role)


def keys_of(user: User) -> QuerySet[ApiKey]:
    """Colleagues see each other's keys, so that one can be revoked when its maker has left."""
    return ApiKey.objects.filter(user__organisation=user.organisation_id).order_by("created")


def user_with_key(key: str) -> User | None:
    return User.objects.filter(api_keys__sha256=hash_api_key(key), is_active=True).first()


def hash_api_key(key: str) -> str:
    # A key has 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def members_of(user: User) -> QuerySet[User]:
    return User.objects.filter(organisation=user.organisation_id).order_by("email")
