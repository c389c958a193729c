"""Read an organisation's uploads and their results, and the columns of each kind's template."""

from typing import NamedTuple

from django.db.models import Count, Q, QuerySet

from registrations.core.errors import NotFoundError
from registrations.organisations.models import User
from registrations.sheets.columns import Column
from registrations.sheets.layouts import layout_of
from registrations.sheets.models import UPLOAD_LIFETIME, Remark, Result, RowOutcome, Upload

_IS_COVERED = Q(remark=Remark.ALREADY_PROTECTED)
# The page's groups of results. A row that is already protected is refused, but needs no work.
_GROUPS = {
    "all": Q(),
    "refused": Q(outcome=RowOutcome.REFUSED) & ~_IS_COVERED,
    "accepted": Q(outcome=RowOutcome.ACCEPTED),
    "unchanged": Q(outcome=RowOutcome.UNCHANGED),
    "protected": _IS_COVERED,
    "duplicates": Q(remark=Remark.LIKELY_DUPLICATE),
    "flagged": Q(remark=Remark.PLEASE_CHECK) | Q(record__flags__0__isnull=False),
}
# Up to this many results fit on one page.
_ONE_PAGE = 50


class RowSite(NamedTuple):
    number: int
    outcome: str
    remark: str
    latitude: float
    longitude: float


def uploads_of(user: User) -> QuerySet[Upload]:
    """Return the uploads of the user's organisation, newest first."""
    return (
        Upload.objects.filter(organisation=user.organisation_id)
        .defer("table", "source")
        .order_by("-pk")
    )


def get_upload(upload_id: int, user: User) -> Upload:
    """Return an upload of the user's organisation, or raise `NotFoundError`."""
    if found := uploads_of(user).filter(pk=upload_id).first():
        return found
    raise NotFoundError(
        f"Your organization has no such sheet. Each is kept for {UPLOAD_LIFETIME.days} days.",
        code="not_found",
    )


def filter_results(upload: Upload, group: str) -> QuerySet[Result]:
    """Return the results in one of the page's groups. Any other name gives them all."""
    return upload.results.filter(_GROUPS.get(group, Q()))


def count_results(upload: Upload) -> dict[str, int]:
    """Return the number of results in each of the page's groups."""
    counts = {name: Count("pk", filter=condition or None) for name, condition in _GROUPS.items()}
    return upload.results.aggregate(**counts)


def default_filter(counts: dict[str, int]) -> str:
    """Return the group to show first: in a long sheet the refused rows, since they need work."""
    return "refused" if counts["refused"] and counts["all"] > _ONE_PAGE else "all"


def sites_of(upload: Upload) -> list[RowSite]:
    """Return the position of each result that has one."""
    placed = upload.results.filter(latitude__isnull=False)
    return list(map(RowSite._make, placed.values_list(*RowSite._fields)))


def can_be_read_again(upload: Upload) -> bool:
    return Upload.objects.filter(pk=upload.pk).exclude(source=b"").exists()


def template_columns(kind: str) -> list[Column]:
    return [column for column in layout_of(kind).columns if column.in_template]
