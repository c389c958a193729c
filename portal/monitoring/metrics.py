"""The Prometheus metrics at `/metrics`.

Request counts are those of this web server. The gauges are read from the database at each scrape.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from federation.fcc.models import Feed
from federation.peers.status import administrator_statuses
from portal.http.transport import is_local
from registrations.core.errors import ForbiddenError
from registrations.notices.alarms import open_alarms
from registrations.notices.models import OutboxItem, Topic
from registrations.organisations.models import Scope
from registrations.organisations.permissions import require_scope
from registrations.organisations.selectors import find_key
from registrations.usage.services import mark_key_used

_PROCESS_REGISTRY = CollectorRegistry()
_REQUESTS = Histogram(
    "tvws_request_seconds",
    "Requests, and how long they took.",
    ["route", "status"],
    buckets=(0.002, 0.005, 0.01, 0.05, 0.15, 0.5, 2, 10),
    registry=_PROCESS_REGISTRY,
)
# This saves looking up the labels' series at every request.
_series = cache(_REQUESTS.labels)


def count_request(route: str, status: int, seconds: float) -> None:
    # Processes share their counts through files, and a full disk must not fail the request.
    with suppress(OSError):
        _series(route, status).observe(seconds)


@login_not_required
def page(request: HttpRequest) -> HttpResponse:
    """Serve the metrics to this machine, or to a key for metrics or a staff account's full key."""
    if not is_local(request):
        _require_metrics_key(request.headers.get("Authorization", "").removeprefix("Bearer "))
    text = generate_latest(_request_registry()) + generate_latest(_DatabaseCollector())
    return HttpResponse(text, content_type="text/plain; version=0.0.4; charset=utf-8")


def _require_metrics_key(secret: str) -> None:
    key = find_key(secret)
    if not (key and (key.scope == Scope.METRICS or key.principal.is_staff)):
        raise ForbiddenError("From another machine, send a key whose scope is “metrics”.")
    require_scope(key, Scope.METRICS)
    mark_key_used(key)


def _request_registry() -> CollectorRegistry:
    """Return the request counts of all the web server's processes, if they share a folder."""
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return _PROCESS_REGISTRY
    registry = CollectorRegistry()
    MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return registry


class _DatabaseCollector(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            gauges = list(_gauges())
        except Error:
            gauges = []
        yield GaugeMetricFamily(
            "tvws_database_up", "Whether the database can be read.", int(bool(gauges))
        )
        yield from gauges


def _gauges() -> Iterator[GaugeMetricFamily]:
    peers = [each for each in administrator_statuses() if each.peer]
    depths = dict(OutboxItem.objects.values_list("topic").annotate(Count("id")))
    yield GaugeMetricFamily("tvws_alarms", "Open alarms.", open_alarms().count())
    yield _gauge(
        "tvws_outbox_depth",
        "Outbox items that are still to be carried out.",
        "topic",
        {topic: depths.get(topic, 0) for topic in Topic.values},
    )
    yield _gauge(
        "tvws_fcc_data_age_seconds",
        "Time since our data last matched the source's.",
        "source",
        {each.name: _age_seconds(each.confirmed) for each in Feed.objects.all()},
    )
    yield _gauge(
        "tvws_peer_lag_seconds",
        "Time since we last had all of the peer's log.",
        "peer",
        {each.code: _age_seconds(each.peer.last_success) for each in peers if each.peer},
    )
    yield _gauge(
        "tvws_peer_changes_behind",
        "Changes that we have and the peer has not reported having.",
        "peer",
        {each.code: each.behind for each in peers},
    )


def _gauge(name: str, help_text: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(name, help_text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _age_seconds(moment: datetime | None) -> float:
    return (timezone.now() - moment).total_seconds() if moment else float("inf")
