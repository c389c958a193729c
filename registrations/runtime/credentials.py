"""A cache of valid API keys and certified FCC IDs, which saves queries on each PAWS request."""

from functools import lru_cache

from registrations.equipment.selectors import require_certified
from registrations.organisations.models import ApiKey
from registrations.organisations.selectors import find_key


class Credentials:
    """The checks of keys and FCC IDs, with their successes cached.

    Failures are not cached, so a stream of wrong guesses cannot evict the valid entries.
    """

    def __init__(self) -> None:
        self.require_certified = lru_cache(maxsize=10_000)(require_certified)
        self._known_key = lru_cache(maxsize=10_000)(_known_key)

    def find_key(self, secret: str) -> ApiKey | None:
        try:
            return self._known_key(secret)
        except ApiKey.DoesNotExist:
            return None


def _known_key(secret: str) -> ApiKey:
    """Return the key. A failure is an exception, because `lru_cache` would cache None."""
    if key := find_key(secret):
        return key
    raise ApiKey.DoesNotExist


@lru_cache(maxsize=1)
def credentials_as_of(version: object) -> Credentials:
    """Return the cache for this value of `StateVersion.credentials`.

    The value changes whenever a key or a certified device does, so a revocation acts at once.
    """
    return Credentials()
