"""The dashboards' figures, for the whole federation or for one administrator."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import zip_longest
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django.db.models import Count, QuerySet
from django.urls import reverse
from django.utils import timezone

from portal.downloads import geojson
from protection.states import state_centres
from registrations.claims import selectors as claims
from registrations.filings.kinds import KINDS, our_kinds
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.orders import selectors as orders
from registrations.orders.models import OrderKind, ReceiptOutcome, has_ended
from registrations.proceedings import selectors as proceedings
from registrations.usage.selectors import Traffic, traffic_since

TRAFFIC_DAYS = 14
_MONTHS = 12
_AGE_BRACKETS_DAYS = (0, 2, 7, 30)
_ROWS_SHOWN = 8
_MAX_MAP_FEATURES = 200


class Figure(NamedTuple):
    label: str
    total: int
    # The URL of the list that shows exactly the rows that were counted.
    url: str


@dataclass(frozen=True)
class Scope:
    """The administrator whose figures are wanted. An empty `code` means all of them."""

    code: str = ""

    def includes(self, administrator: str) -> bool:
        return not self.code or self.code == administrator

    def filter(self, rows: QuerySet[Any], column: str = "administrator") -> QuerySet[Any]:
        return rows.filter(**{column: self.code}) if self.code else rows

    def url(self, page: str, column: str = "administrator", **query: object) -> str:
        """Return the URL of a list page, filtered by `query` and by this scope."""
        if self.code:
            query[column] = self.code
        return reverse(page, query=query)

    def registrations_by(self, column: str) -> Counter[tuple[Any, str]]:
        """Count the registrations for each pair of a value of `column` and a status.

        The scope is applied in Python, because the unfiltered query can be read from one index.
        """
        groups = Registration.objects.values_list(column, "status", "administrator")
        counts: Counter[tuple[Any, str]] = Counter()
        for value, status, administrator, count in groups.annotate(count=Count("*")):
            if self.includes(administrator):
                counts[value, status] += count
        return counts


def all_figures(scope: Scope) -> dict[str, Any]:
    """Return the dashboard's counts, short lists and map features, as template context."""
    ready = scope.filter(proceedings.awaiting_decision())
    open_claims = scope.filter(claims.open_claims(), "holder")
    states = _by_state(scope)
    days = [day for day in traffic_since(_first_traffic_day()) if scope.includes(day.administrator)]
    return {
        "headlines": _headlines(scope),
        "ready": proceedings.with_counts(ready).order_by("closes")[:_ROWS_SHOWN],
        "oldest_claims": open_claims.order_by("due")[:_ROWS_SHOWN],
        "claim_ages": _by_age(scope, open_claims),
        "kinds": _by_kind(scope),
        "states": states,
        "months": _by_month(scope),
        "requests": _by_day(scope, days),
        "refusals": _by_cause(scope, days),
        "features": _map_features(scope, states),
    }


def _headlines(scope: Scope) -> list[Figure]:
    ready = scope.filter(proceedings.awaiting_decision()).count()
    open_for_comment = scope.filter(proceedings.pending()).count() - ready
    referred = claims.newest_first().filter(case__referred=True)
    by_flag = scope.registrations_by("flagged")
    directives = orders.with_outcome(orders.directives(), ReceiptOutcome.APPLIED).count()

    def claim_figure(label: str, status: str, rows: QuerySet[Any]) -> Figure:
        url = scope.url("claims", "holder", status=status)
        return Figure(label, scope.filter(rows, "holder").count(), url)

    def flag_figure(label: str, status: str) -> Figure:
        url = scope.url("registry", flagged="true", status=status)
        return Figure(label, by_flag[True, status], url)

    return [
        Figure("Waiting for a decision", ready, scope.url("docket", status="ready")),
        Figure("Open for comment", open_for_comment, scope.url("docket", status="comments")),
        claim_figure("Open claims", "open", claims.open_claims()),
        claim_figure("Overdue claims", "overdue", claims.overdue()),
        claim_figure("Referred claims", "referred", referred),
        flag_figure("Flagged, in force", "active"),
        flag_figure("Held for review", "held"),
        Figure(
            "Directives applied", directives, reverse("directives", query={"outcome": "applied"})
        ),
    ]


def _by_age(scope: Scope, open_claims: QuerySet[Any]) -> list[Figure]:
    """Count the open claims in each bracket of age. The last bracket has no upper limit."""
    now = timezone.now()
    ages = [max((now - filed).days, 0) for filed in open_claims.values_list("filed", flat=True)]
    figures = []
    for min_days, max_days in zip_longest(_AGE_BRACKETS_DAYS, _AGE_BRACKETS_DAYS[1:]):
        limits = {"min_days": min_days} if min_days else {}
        if max_days:
            limits["max_days"] = max_days
            label = f"{min_days} to {max_days - 1} days"
            count = sum(min_days <= age < max_days for age in ages)
        else:
            label = f"{min_days} days or more"
            count = sum(min_days <= age for age in ages)
        figures.append(Figure(label, count, scope.url("claims", "holder", status="open", **limits)))
    return figures


def _by_kind(scope: Scope) -> list[Figure]:
    counts = scope.registrations_by("kind")
    return [
        Figure(
            kind.label,
            counts[name, Status.ACTIVE],
            scope.url("registry", kind=name, status="active"),
        )
        for name, kind in our_kinds().items()
    ]


def _by_state(scope: Scope) -> list[Figure]:
    return [
        Figure(state or "Offshore", count, scope.url("registry", state=state or "-", status=status))
        for (state, status), count in scope.registrations_by("state").most_common()
        if status == Status.ACTIVE
    ]


def _by_month(scope: Scope) -> list[Figure]:
    counts: Counter[str] = Counter()
    for (month, _), count in scope.registrations_by("month").items():
        counts[month] += count
    figures = []
    for months_ago in reversed(range(_MONTHS)):
        moment = timezone.now() - relativedelta(months=months_ago)
        month = f"{moment:%Y-%m}"
        figures.append(Figure(f"{moment:%b %Y}", counts[month], scope.url("registry", month=month)))
    return figures


def _first_traffic_day() -> date:
    return timezone.now().date() - timedelta(days=TRAFFIC_DAYS - 1)


def _by_day(scope: Scope, days: list[Traffic]) -> list[Figure]:
    """Count the device requests on each recent day, oldest first."""
    today = timezone.now().date()
    return [
        Figure(
            f"{day:%b %-d}",
            sum(each.requests for each in days if each.day == day),
            scope.url("traffic", since=day, until=day),
        )
        for day in (today - timedelta(days=back) for back in reversed(range(TRAFFIC_DAYS)))
    ]


def _by_cause(scope: Scope, days: list[Traffic]) -> list[Figure]:
    """Count the recent refusals of device requests by cause, commonest first."""
    causes = sum((Counter(each.refusals) for each in days), Counter[str]())
    since = _first_traffic_day()
    return [
        Figure(cause.replace("_", " ").capitalize(), count, scope.url("traffic", since=since))
        for cause, count in causes.most_common()
    ]


def _map_features(scope: Scope, states: list[Figure]) -> list[geojson.Feature]:
    return [*_state_markers(states), *_closed_areas(), *_notice_markers(scope)]


def _state_markers(states: list[Figure]) -> Iterator[geojson.Feature]:
    """Yield a circle for each state, whose area grows with its count of active registrations."""
    largest = max((figure.total for figure in states), default=1)
    for state, count, url in states:
        if state in state_centres():
            marker = geojson.marker(state_centres()[state], "count", f"{state}: {count:,} active")
            marker["properties"] |= {"href": url, "radius": 5 + 17 * (count / largest) ** 0.5}
            yield marker


def _closed_areas() -> Iterator[geojson.Feature]:
    for order in orders.in_force(OrderKind.CLOSE_CHANNELS)[:_MAX_MAP_FEATURES]:
        if not has_ended(order.record, timezone.now()):
            url = reverse("order", args=[order.id])
            yield geojson.feature(
                order.record["area"], role="co_channel", label=order.title, href=url
            )


def _notice_markers(scope: Scope) -> Iterator[geojson.Feature]:
    for proceeding in scope.filter(proceedings.pending())[:_MAX_MAP_FEATURES]:
        proposal = proceeding.record["proposal"]
        position = KINDS[proposal["kind"]].positions(proposal)[0]
        marker = geojson.marker(position, "notice", proceeding.title)
        marker["properties"]["href"] = reverse("proceeding", args=[proceeding.id])
        yield marker
