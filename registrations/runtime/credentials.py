"""A cache of valid API keys and certified FCC IDs, which saves queries on each PAWS request."""

from functools import lru_cache

from registrations.equipment.selectors import require_certified
from registrations.organisations.models import User
from registrations.organisations.selectors import user_with_key


class Credentials:
    """The checks of keys and FCC IDs, with their successes cached.

    Failures are not cached, so a stream of wrong guesses cannot evict the valid entries.
    """

    def __init__(self) -> None:
        self.require_certified = lru_cache(maxsize=10_000)(require_certified)
        self._known_user = lru_cache(maxsize=10_000)(_known_user)

    def user_with_key(self, key: str) -> User | None:
        try:
            return self._known_user(key)
        except User.DoesNotExist:
            return None


def _known_user(key: str) -> User:
    """Return the key's user. A failure is an exception, because `lru_cache` would cache None."""
    if user := user_with_key(key):
        return user
    raise User.DoesNotExist


@lru_cache(maxsize=1)
def credentials_as_of(version: object) -> Credentials:
    """Return the cache for this value of `StateVersion.credentials`.

    The value changes whenever a key or a certified device does, so a revocation acts at once.
    """
    return Credentials()
