"""Reading claims."""

from django.conf import settings
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from registrations.claims.models import Case, Claim, ClaimStatus
from registrations.core.fields import Record

_HANDLING = ("received", "answers", "resolution", "reversal", "referral", "escalated")


def newest_first() -> QuerySet[Claim]:
    """Always read claims through this: the join gives None for a case that has not come yet."""
    return Claim.objects.select_related("case").order_by("-filed", "-id")


def get_claim(claim_id: str) -> Claim:
    return newest_first().get(id=Claim.get(claim_id).id)


def with_status(claims: QuerySet[Claim], status: str) -> QuerySet[Claim]:
    if status == ClaimStatus.OPEN:
        closed = Case.objects.filter(id=OuterRef("case")).exclude(status=ClaimStatus.OPEN)
        return claims.filter(~Exists(closed))
    return claims.filter(case__status=status)


def open_claims() -> QuerySet[Claim]:
    return with_status(newest_first(), ClaimStatus.OPEN)


def overdue() -> QuerySet[Claim]:
    return open_claims().filter(due__lte=timezone.now())


def about(what: str, subject: str) -> QuerySet[Claim]:
    return newest_first().filter(about=what, subject=subject)


def ours_to_open() -> QuerySet[Claim]:
    ours = newest_first().filter(holder=settings.TVWS_CODE)
    return ours.filter(~Exists(Case.objects.filter(id=OuterRef("case"))))


def describe(claim: Claim) -> Record:
    case = claim.case.record if claim.case else {"answers": []}
    handling = {name: case.get(name) for name in _HANDLING}
    return dict(claim.record, holder=claim.holder, status=claim.status, **handling)
