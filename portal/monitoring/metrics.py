"""Prometheus metrics. Requests are this host's; the rest are read from the database."""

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
from registrations.organisations.selectors import user_with_key

_REQUESTS = Histogram(
    "tvws_request_seconds",
    "Requests, and how long they took.",
    ["route", "status"],
    buckets=(0.002, 0.005, 0.01, 0.05, 0.15, 0.5, 2, 10),
    registry=(_THIS_PROCESS := CollectorRegistry()),
)
_series = cache(_REQUESTS.labels)


def count_request(route: str, status: int, seconds: float) -> None:
    # Processes share their counts through files, and a full disk must not fail a device.
    with suppress(OSError):
        _series(route, status).observe(seconds)


@login_not_required
def page(request: HttpRequest) -> HttpResponse:
    if not is_local(request):
        user = user_with_key(request.headers.get("Authorization", "").removeprefix("Bearer "))
        if not (user and user.is_staff):
            raise ForbiddenError("From another machine, send a staff account's API key.")
    requests = _THIS_PROCESS
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(requests := CollectorRegistry())  # type: ignore[no-untyped-call]
    text = generate_latest(requests) + generate_latest(_Database())
    return HttpResponse(text, content_type="text/plain; version=0.0.4; charset=utf-8")


class _Database(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            found = list(_gauges())
        except Error:
            found = []
        yield GaugeMetricFamily("tvws_database_up", "Whether it can be read.", int(bool(found)))
        yield from found


def _gauges() -> Iterator[GaugeMetricFamily]:
    peers = [each for each in administrator_statuses() if each.peer]
    waiting = dict(OutboxItem.objects.values_list("topic").annotate(Count("id")))
    yield GaugeMetricFamily("tvws_alarms", "Those that stand.", open_alarms().count())
    yield _gauge(
        "tvws_outbox_depth",
        "Effects that are still owed.",
        topic={each: waiting.get(each, 0) for each in Topic.values},
    )
    yield _gauge(
        "tvws_fcc_data_age_seconds",
        "Since our data last matched the source's.",
        source={each.name: _age(each.confirmed) for each in Feed.objects.all()},
    )
    yield _gauge(
        "tvws_peer_lag_seconds",
        "Since we last had all of its log.",
        peer={each.code: _age(each.peer.last_success) for each in peers if each.peer},
    )
    yield _gauge(
        "tvws_peer_changes_behind",
        "The changes that we hold and it has not reported.",
        peer={each.code: each.behind for each in peers},
    )


def _gauge(name: str, about: str, **by_label: dict[str, float]) -> GaugeMetricFamily:
    ((label, values),) = by_label.items()
    family = GaugeMetricFamily(name, about, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _age(moment: datetime | None) -> float:
    return (timezone.now() - moment).total_seconds() if moment else float("inf")
