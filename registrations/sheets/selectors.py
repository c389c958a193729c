"""Read an organisation's uploads and their results, and the columns of each kind's template."""

from django.db.models import QuerySet

from registrations.core.errors import NotFoundError
from registrations.filings.kinds import KINDS
from registrations.organisations.models import User
from registrations.sheets.columns import Column
from registrations.sheets.layouts import layout_of
from registrations.sheets.models import UPLOAD_LIFETIME, Result, RowOutcome, Upload

# Results can be filtered by these, as well as by a `RowOutcome`.
ALL = "all"
FLAGGED = "flagged"


def uploads_of(user: User) -> QuerySet[Upload]:
    """Return the uploads of the user's organisation, newest first."""
    return Upload.objects.filter(organisation=user.organisation_id).defer("table").order_by("-pk")


def get_upload(upload_id: int, user: User) -> Upload:
    """Return an upload of the user's organisation, or raise `NotFoundError`."""
    if found := uploads_of(user).filter(pk=upload_id).first():
        return found
    raise NotFoundError(
        f"Your organization has no such sheet. Each is kept for {UPLOAD_LIFETIME.days} days.",
        code="not_found",
    )


def filter_results(upload: Upload, name: str) -> QuerySet[Result]:
    """Return the results that have this outcome, or the flagged ones. Any other name gives all."""
    if name in RowOutcome.values:
        return upload.results.filter(outcome=name)
    if name == FLAGGED:
        return upload.results.filter(record__flags__0__isnull=False)
    return upload.results.all()


def default_filter(upload: Upload) -> str:
    """Return the filter to show first: the refused rows if there are any, since they need work."""
    return RowOutcome.REFUSED if upload.counts[RowOutcome.REFUSED] else ALL


def count_flagged(upload: Upload) -> int:
    """Return the number of flagged rows, or 0 while rows are still being processed."""
    return 0 if upload.is_running else filter_results(upload, FLAGGED).count()


def summary_of(result: Result) -> object:
    """Return the kind's summary of a row's record, or None for a refused row."""
    return result.record and KINDS[result.record["kind"]].summary(result.record)


def template_columns(kind: str) -> list[Column]:
    return [column for column in layout_of(kind).columns if column.in_template]
