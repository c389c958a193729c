"""Issue and revoke API keys."""

import secrets

from registrations.core.errors import NotFoundError
from registrations.journal import services as journal
from registrations.journal.versions import forget_credentials
from registrations.organisations.models import ApiKey, User
from registrations.organisations.selectors import hash_api_key, keys_of

_KEY_PREFIX = "tvws_"


def issue_key(user: User, label: str) -> str:
    """Create an API key and return it. Only its hash is stored, so it cannot be shown again."""
    key = _KEY_PREFIX + secrets.token_urlsafe(32)
    ApiKey.objects.create(user=user, label=label, prefix=key[:10], sha256=hash_api_key(key))
    return key


@journal.locked()
def revoke_key(key_id: int, *, by: User) -> None:
    """Delete one of the keys of `by`'s organisation. It stops working at once."""
    forget_credentials()
    deleted, _ = keys_of(by).filter(pk=key_id).delete()
    if not deleted:
        raise NotFoundError("Your organization has no such key.", code="not_found")
