"""The dashboard's figures, for the whole federation or for one administrator's own work."""

from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from dateutil.relativedelta import relativedelta
from django.db.models import Count, QuerySet
from django.urls import reverse
from django.utils import timezone

from portal.downloads import geojson
from protection.states import state_centres
from registrations.claims import selectors as claims
from registrations.core.timestamps import stamp
from registrations.filings.kinds import KINDS, our_kinds
from registrations.filings.models import Registration
from registrations.filings.statuses import Status
from registrations.orders import selectors as orders
from registrations.orders.models import OrderKind, ReceiptOutcome
from registrations.proceedings import selectors as proceedings
from registrations.usage.selectors import Traffic, traffic_since

TRAFFIC_DAYS = 14
_MONTHS = 12
_AGES_DAYS = (0, 2, 7, 30)
_LISTED = 8
_MAPPED = 200


class Figure(NamedTuple):
    label: str
    total: int
    # Of the list that has exactly these.
    url: str


@dataclass(frozen=True)
class Scope:
    # One administrator's code, or empty for all.
    code: str = ""

    def narrowed(self, rows: QuerySet[Any], column: str = "administrator") -> QuerySet[Any]:
        return rows.filter(**{column: self.code}) if self.code else rows

    def url(self, page: str, column: str = "administrator", **query: object) -> str:
        return reverse(page, query=query | ({column: self.code} if self.code else {}))

    def registrations_by(self, column: str) -> Counter[tuple[Any, str]]:
        """By that column and status. Unfiltered, it is read from one index, in that one's order."""
        groups = Registration.objects.values_list(column, "status", "administrator")
        counts: Counter[tuple[Any, str]] = Counter()
        for value, status, administrator, count in groups.annotate(count=Count("*")):
            if self.code in ("", administrator):
                counts[value, status] += count
        return counts


def everything(scope: Scope) -> dict[str, Any]:
    ready = scope.narrowed(proceedings.awaiting_decision())
    still_open = scope.narrowed(claims.open_claims(), "holder")
    states = _by_state(scope)
    days = [
        each
        for each in traffic_since(timezone.now().date() - timedelta(days=TRAFFIC_DAYS - 1))
        if scope.code in ("", each.administrator)
    ]
    return {
        "headlines": _headlines(scope),
        "ready": proceedings.with_counts(ready).order_by("closes")[:_LISTED],
        "oldest_claims": still_open.order_by("due")[:_LISTED],
        "claim_ages": _by_age(scope, still_open),
        "kinds": _by_kind(scope),
        "states": states,
        "months": _by_month(scope),
        "requests": _by_day(scope, days),
        "refusals": _by_cause(scope, days),
        "features": _mapped(scope, states),
    }


def _headlines(scope: Scope) -> list[Figure]:
    ready = scope.narrowed(proceedings.awaiting_decision()).count()
    commenting = scope.narrowed(proceedings.pending()).count() - ready
    flagged = scope.registrations_by("flagged")
    filed = {
        ("Open claims", "open"): claims.open_claims(),
        ("Overdue claims", "overdue"): claims.overdue(),
        ("Referred claims", "referred"): claims.newest_first().filter(case__referred=True),
    }
    directives = orders.with_outcome(orders.directives(), ReceiptOutcome.APPLIED).count()
    return [
        Figure("Waiting for a decision", ready, scope.url("docket", status="ready")),
        Figure("Open for comment", commenting, scope.url("docket", status="comments")),
        *(
            Figure(
                label,
                scope.narrowed(rows, "holder").count(),
                scope.url("claims", "holder", status=status),
            )
            for (label, status), rows in filed.items()
        ),
        *(
            Figure(
                label, flagged[True, status], scope.url("registry", flagged="true", status=status)
            )
            for label, status in (("Flagged, in force", "active"), ("Held for review", "held"))
        ),
        Figure(
            "Directives applied", directives, reverse("directives", query={"outcome": "applied"})
        ),
    ]


def _by_age(scope: Scope, still_open: QuerySet[Any]) -> list[Figure]:
    now, figures = timezone.now(), []
    ages = [max((now - filed).days, 0) for filed in still_open.values_list("filed", flat=True)]
    for least, under in zip(_AGES_DAYS, [*_AGES_DAYS[1:], None], strict=True):
        label = f"{least} to {under - 1} days" if under else f"{least} days or more"
        count = sum(least <= age and (under is None or age < under) for age in ages)
        limits = {name: n for name, n in (("min_days", least), ("max_days", under)) if n}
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
    months = (timezone.now() - relativedelta(months=back) for back in reversed(range(_MONTHS)))
    return [
        Figure(
            f"{each:%b %Y}", counts[f"{each:%Y-%m}"], scope.url("registry", month=f"{each:%Y-%m}")
        )
        for each in months
    ]


def _by_day(scope: Scope, days: list[Traffic]) -> list[Figure]:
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
    causes = sum((Counter(each.refusals) for each in days), Counter[str]())
    since = timezone.now().date() - timedelta(days=TRAFFIC_DAYS - 1)
    return [
        Figure(cause.replace("_", " ").capitalize(), count, scope.url("traffic", since=since))
        for cause, count in causes.most_common()
    ]


def _mapped(scope: Scope, states: list[Figure]) -> list[geojson.Feature]:
    features, most = [], max((each.total for each in states), default=1)
    for state, count, url in states:
        if state in state_centres():
            marker = geojson.marker(state_centres()[state], "count", f"{state}: {count:,} active")
            marker["properties"] |= {"href": url, "radius": 5 + 17 * (count / most) ** 0.5}
            features.append(marker)
    for order in orders.in_force(OrderKind.CLOSE_CHANNELS)[:_MAPPED]:
        if order.record.get("end", "9") > stamp(timezone.now()):
            closed = {
                "role": "co_channel",
                "label": order.title,
                "href": reverse("order", args=[order.id]),
            }
            features.append(geojson.feature(order.record["area"], **closed))
    for proceeding in scope.narrowed(proceedings.pending())[:_MAPPED]:
        proposal = proceeding.record["proposal"]
        position = KINDS[proposal["kind"]].positions(proposal)[0]
        marker = geojson.marker(position, "notice", proceeding.title)
        marker["properties"]["href"] = reverse("proceeding", args=[proceeding.id])
        features.append(marker)
    return features
