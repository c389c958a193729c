"""Reading the counts."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from django.conf import settings
from django.db import models
from django.db.models import Sum

from registrations.filings.kinds.fixed_devices import FixedDevice
from registrations.filings.selectors import own_registrations
from registrations.organisations.models import Organisation
from registrations.usage.models import CHANNEL_LISTS, REFUSED, REQUESTS, Count, Tally


class Traffic(NamedTuple):
    day: date
    administrator: str
    counts: dict[str, int]

    @property
    def requests(self) -> int:
        return self.counts.get(REQUESTS, 0)

    @property
    def channel_lists(self) -> int:
        return self.counts.get(CHANNEL_LISTS, 0)

    @property
    def refusals(self) -> dict[str, int]:
        """By cause."""
        counts = self.counts.items()
        return {name.removeprefix(REFUSED): n for name, n in counts if name.startswith(REFUSED)}

    @property
    def refused(self) -> int:
        return sum(self.refusals.values())


class Usage(NamedTuple):
    organisation: Organisation
    channel_lists: int
    fixed_registrations: int


def own_counts_by_day(since: date) -> dict[date, dict[str, int]]:
    days: dict[date, dict[str, int]] = defaultdict(dict)
    totals = Count.objects.filter(day__gte=since).values_list("day", "measure")
    for day, measure, total in totals.annotate(Sum("count")):
        days[day][measure] = total
    return dict(days)


def traffic_since(since: date) -> list[Traffic]:
    """Newest first. Ours is as counted, and our peers' as they last published it."""
    ours = [
        Traffic(day, settings.TVWS_CODE, counts) for day, counts in own_counts_by_day(since).items()
    ]
    copies = Tally.objects.filter(day__gte=since).exclude(administrator=settings.TVWS_CODE)
    theirs = [Traffic(each.day, each.administrator, each.record["counts"]) for each in copies]
    return sorted(ours + theirs, key=lambda each: (-each.day.toordinal(), each.administrator))


def usage_in(month: date) -> list[Usage]:
    """15.714(a): the two things that a fee may be charged for."""
    lists = Count.objects.filter(
        day__year=month.year, day__month=month.month, measure=CHANNEL_LISTS
    )
    given = dict(lists.values_list("organisation").annotate(Sum("count")))
    devices = own_registrations().filter(kind=FixedDevice.name, month=f"{month:%Y-%m}").order_by()
    registered = dict(devices.values_list("organisation").annotate(models.Count("id")))
    return [
        Usage(each, given.get(each.pk, 0), registered.get(each.pk, 0))
        for each in Organisation.objects.filter(pk__in={*given, *registered}).order_by("name", "pk")
    ]
