"""Checks on what an account may do. Each raises `ForbiddenError`.

They read the database rather than the `User` object. A request can outlast its sender's removal
from the team, for example while its body is still arriving.
"""

from registrations.core.errors import ForbiddenError
from registrations.organisations.models import Role, User
from registrations.organisations.selectors import members_of, staff


def require_administrator(user: User) -> None:
    if not _has_role(user, Role.ADMINISTRATOR):
        raise ForbiddenError("Only this database's administrator can decide that.", code="role")


def require_commission(user: User) -> None:
    if not _has_role(user, Role.COMMISSION):
        raise ForbiddenError("Only the Commission's staff can do that.", code="role")


def require_manager(user: User) -> None:
    if not members_of(user).filter(pk=user.pk, manages=True, is_active=True).exists():
        raise ForbiddenError("Ask a colleague who manages your team to do that.", code="role")


def _has_role(user: User, role: Role) -> bool:
    return staff(role).filter(pk=user.pk).exists()
