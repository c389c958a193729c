"""Issue and revoke API keys."""

import secrets
from datetime import UTC, date, datetime, time

from django.utils import timezone

from registrations.core.errors import ForbiddenError, InvalidError, NotFoundError
from registrations.journal import services as journal
from registrations.journal.actions import Subject, record_action
from registrations.journal.versions import forget_credentials
from registrations.organisations.models import ApiKey, Scope, User
from registrations.organisations.permissions import require_administrator, require_manager
from registrations.organisations.selectors import hash_api_key, keys_of, members_of

_KEY_PREFIX = "tvws_"


def has_staff_powers(user: User, scope: str) -> bool:
    """Return whether such a key of the user's could do or see what only staff may."""
    return user.is_staff and scope != Scope.DEVICES


@journal.locked()
def issue_key(
    user: User,
    label: str,
    *,
    scope: str = Scope.FULL,
    last_day: date | None = None,
    from_shell: bool = False,
) -> str:
    """Create an API key and return it. Only its hash is stored, so it cannot be shown again."""
    if not members_of(user).filter(pk=user.pk, role=user.role, is_active=True).exists():
        raise ForbiddenError(f"{user.email} is disabled, or has just changed its team or role.")
    if scope == Scope.METRICS and not (user.is_staff or from_shell):
        raise InvalidError("Only staff can make a key for the metrics.", field="scope")
    expires = last_day and datetime.combine(last_day, time(23, 59, 59), UTC)
    if expires and expires <= timezone.now():
        raise InvalidError("The key would have expired already.", field="expires")
    secret = _KEY_PREFIX + secrets.token_urlsafe(32)
    key = ApiKey.objects.create(
        organisation_id=user.organisation_id,
        user=user,
        scope=scope,
        label=label,
        prefix=secret[:10],
        sha256=hash_api_key(secret),
        expires=expires,
    )
    by = None if from_shell else user
    record_action(Subject.KEY, key, "made", by=by, reason=f"Scope {scope}, for {user.email}.")
    return secret


@journal.locked()
def revoke_key(key_id: int, *, by: User) -> None:
    """Delete one of the keys of `by`'s organisation. Only a manager may revoke another's."""
    key = keys_of(by.organisation_id).filter(pk=key_id).first()
    if key is None:
        raise NotFoundError("Your organization has no such key.", code="not_found")
    if key.user_id != by.pk:
        require_manager(by)
    _revoke(key, by)


@journal.locked()
def revoke_any_key(key_id: int, *, by: User) -> None:
    """Delete any organisation's key, as the administrator."""
    require_administrator(by)
    _revoke(get_key(key_id), by)


def get_key(key_id: int) -> ApiKey:
    if key := ApiKey.objects.filter(pk=key_id).first():
        return key
    raise NotFoundError("There is no such key. It may have been revoked.", code="not_found")


def revoke_personal_keys(user: User, *, by: User | None, reason: str) -> int:
    """Delete the keys that act as the user, and return how many. It needs the journal's lock.

    The `devices` keys that the user made go on working, because they belong to the organisation.
    """
    keys = list(user.api_keys.exclude(scope=Scope.DEVICES))
    for key in keys:
        _revoke(key, by, reason)
    return len(keys)


def _revoke(key: ApiKey, by: User | None, reason: str = "") -> None:
    forget_credentials()
    record_action(Subject.KEY, key, "revoked", by=by, reason=reason)
    key.delete()
