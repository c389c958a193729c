"""Read the counts of requests, by day for the dashboard and by organisation for fees."""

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
    """One administrator's counts for one day, by measure."""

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
        """The number of refused requests for each cause."""
        return {
            measure.removeprefix(REFUSED): count
            for measure, count in self.counts.items()
            if measure.startswith(REFUSED)
        }

    @property
    def refused(self) -> int:
        return sum(self.refusals.values())


class Usage(NamedTuple):
    """What one organisation used in a month."""

    organisation: Organisation
    channel_lists: int
    fixed_registrations: int


def own_counts_by_day(since: date) -> dict[date, dict[str, int]]:
    """Return our own totals from this day on, by day and then by measure."""
    days: dict[date, dict[str, int]] = defaultdict(dict)
    totals = Count.objects.filter(day__gte=since).values_list("day", "measure")
    for day, measure, total in totals.annotate(Sum("count")):
        days[day][measure] = total
    return dict(days)


def traffic_since(since: date) -> list[Traffic]:
    """Return every administrator's daily counts, newest first.

    Ours are read from the saved counts, and each peer's from the tallies that it last published.
    """
    ours = [
        Traffic(day, settings.TVWS_CODE, counts) for day, counts in own_counts_by_day(since).items()
    ]
    copies = Tally.objects.filter(day__gte=since).exclude(administrator=settings.TVWS_CODE)
    theirs = [Traffic(each.day, each.administrator, each.record["counts"]) for each in copies]
    return sorted(ours + theirs, key=lambda each: (-each.day.toordinal(), each.administrator))


def usage_in(month: date) -> list[Usage]:
    """Return each organisation's channel lists and fixed registrations in the month.

    Those are the two things for which 47 CFR 15.714(a) allows a fee.
    """
    lists = Count.objects.filter(
        day__year=month.year, day__month=month.month, measure=CHANNEL_LISTS
    )
    list_counts = dict(lists.values_list("organisation").annotate(Sum("count")))
    devices = own_registrations().filter(kind=FixedDevice.name, month=f"{month:%Y-%m}").order_by()
    device_counts = dict(devices.values_list("organisation").annotate(models.Count("id")))
    return [
        Usage(each, list_counts.get(each.pk, 0), device_counts.get(each.pk, 0))
        for each in Organisation.objects.filter(pk__in={*list_counts, *device_counts}).order_by(
            "name", "pk"
        )
    ]
