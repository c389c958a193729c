"""Checks on what an account may do. Each raises `ForbiddenError`."""

from registrations.core.errors import ForbiddenError
from registrations.organisations.models import User
from registrations.organisations.selectors import members_of


def require_administrator(user: User) -> None:
    if not user.is_administrator:
        raise ForbiddenError("Only this database's administrator can decide that.", code="role")


def require_commission(user: User) -> None:
    if not user.is_commission:
        raise ForbiddenError("Only the Commission's staff can do that.", code="role")


def require_manager(user: User) -> None:
    if not members_of(user).filter(pk=user.pk, manages=True).exists():
        raise ForbiddenError("Ask a colleague who manages your team to do that.", code="role")
