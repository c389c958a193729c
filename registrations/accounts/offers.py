"""Rules that invitations and transfers share. Both are offers made to an e-mail address."""

from datetime import timedelta
from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.utils import timezone

from registrations.core.errors import InvalidError, RateLimitError
from registrations.organisations.models import User
from registrations.organisations.selectors import members_of

Offer = TypeVar("Offer", bound=Model)

LIFETIME = timedelta(days=14)
MAX_PENDING = 50


def pending(offers: QuerySet[Offer], *, maker_field: str) -> QuerySet[Offer]:
    """Leave out the offers that have expired, or whose maker's account is deactivated."""
    deactivated = User.objects.filter(is_active=False).values("email")
    return (
        offers.filter(created__gt=timezone.now() - LIFETIME)
        .exclude(**{f"{maker_field}__in": deactivated})
        .select_related("organisation")
    )


def require_below_limit(pending_offers: QuerySet[Any]) -> None:
    """Raise `RateLimitError` if an organisation may make no more offers of this type."""
    made_at = sorted(pending_offers.values_list("created", flat=True))
    if len(made_at) >= MAX_PENDING:
        next_expiry = made_at[-MAX_PENDING] + LIFETIME
        raise RateLimitError(
            f"Up to {MAX_PENDING} can wait for an answer. Take some back first.",
            retry_after_seconds=(next_expiry - timezone.now()).total_seconds(),
        )


def require_outsider(email: str, *, by: User) -> None:
    """Raise `InvalidError` if the address belongs to a member of `by`'s organisation."""
    if members_of(by).filter(email__iexact=email).exists():
        raise InvalidError(f"{email} is already in your organization.", field="email")
