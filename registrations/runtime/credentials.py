"""Keys and certified devices, remembered until either changes. A revocation acts at once."""

from functools import lru_cache

from registrations.equipment.selectors import require_certified
from registrations.organisations.models import User
from registrations.organisations.selectors import user_with_key


class Credentials:
    """Only what passes is remembered, so a stream of wrong guesses pushes nothing out."""

    def __init__(self) -> None:
        self.require_certified = lru_cache(maxsize=10_000)(require_certified)
        self._known_user = lru_cache(maxsize=10_000)(_known_user)

    def user_with_key(self, key: str) -> User | None:
        try:
            return self._known_user(key)
        except User.DoesNotExist:
            return None


def _known_user(key: str) -> User:
    if user := user_with_key(key):
        return user
    raise User.DoesNotExist


@lru_cache(maxsize=1)
def credentials_as_of(version: object) -> Credentials:
    return Credentials()
