"""Checks on what an account or a key may do. Each raises `ForbiddenError`.

They read the database rather than the `User` object. A request can outlast its sender's removal
from the team, for example while its body is still arriving.
"""

from registrations.core.errors import ForbiddenError
from registrations.organisations.models import ApiKey, Role, Scope, User
from registrations.organisations.selectors import members_of, staff

_SCOPE_LIMITS: dict[str, str] = {
    Scope.DEVICES: "works only at /paws",
    Scope.READ: "can only read the API",
    Scope.METRICS: "works only at /metrics",
}


class KeyExpiredError(ForbiddenError):
    """The API key was valid once, and its expiry has passed."""


def require_administrator(user: User | None) -> None:
    """None stands for whoever runs a command, since a shell has the whole database anyway."""
    if user is not None and not _has_role(user, Role.ADMINISTRATOR):
        raise ForbiddenError("Only this database's administrator can decide that.", code="role")


def require_commission(user: User) -> None:
    if not _has_role(user, Role.COMMISSION):
        raise ForbiddenError("Only the Commission's staff can do that.", code="role")


def require_manager(user: User) -> None:
    if not members_of(user).filter(pk=user.pk, manages=True, is_active=True).exists():
        raise ForbiddenError("Ask a colleague who manages your team to do that.", code="role")


def require_scope(key: ApiKey, *scopes: Scope) -> None:
    """Raise unless the key is unexpired, and has full scope or one of these."""
    if key.has_expired:
        raise KeyExpiredError(
            f"This key expired on {key.expires:%B %-d, %Y}. Make another.", code="expired"
        )
    if key.scope != Scope.FULL and key.scope not in scopes:
        raise ForbiddenError(
            f"This is a “{key.scope}” key, which {_SCOPE_LIMITS[key.scope]}.", code="scope"
        )


def _has_role(user: User, role: Role) -> bool:
    return staff(role).filter(pk=user.pk).exists()
