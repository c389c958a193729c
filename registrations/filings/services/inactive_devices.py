"""Removing fixed devices that have stopped asking for channels (47 CFR 15.715(o)).

A device may ask any administrator. Each one therefore publishes a `Sighting` of a peer's device
that asks it, and the device's origin counts that as activity.
"""

from datetime import date, datetime, timedelta

from dateutil.relativedelta import relativedelta
from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from registrations.filings.kinds.fixed_devices import FixedDevice
from registrations.filings.models import Registration, Sighting
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.selectors import own_registrations
from registrations.filings.statuses import Status, Transition
from registrations.incumbents.selectors import edition
from registrations.journal import services as journal
from registrations.journal.models import Entry
from registrations.notices.mail import notify
from registrations.organisations.models import User

# The owner is warned at least this long before a device is removed.
WARNING_PERIOD = timedelta(days=14)
# A device is reported at most this often, to keep the journal small. A sighting therefore counts
# as activity for this long after its day.
_SIGHTING_INTERVAL = timedelta(days=14)
_BATCH_SIZE = 200


def publish_sightings() -> None:
    """Publish a sighting of each peer's device that has asked us since we last reported it.

    This runs under every edition, because the device's origin may follow a different one.
    """
    code = settings.TVWS_CODE
    recent_sightings = Sighting.objects.filter(
        administrator=code,
        registration=OuterRef("id"),
        day__gt=OuterRef("heard") - _SIGHTING_INTERVAL,
    )
    copies = Registration.objects.filter(kind=FixedDevice.name, heard__isnull=False)
    unreported = copies.exclude(administrator=code).filter(~Exists(recent_sightings))
    for device, day in list(unreported.values_list("id", "heard")):
        with journal.change(by=None) as change:
            sighting = Sighting()
            fields = {"registration": device, "day": str(day)}
            sighting.set_record(fields | {"id": f"{code}-{device}", "administrator": code})
            change.save("heard", sighting)


def warn_and_remove() -> None:
    """Warn the owners of nearly inactive devices, and remove the devices whose warning has run out.

    An owner always gets the whole warning period, even if the warning was sent late.
    """
    months = edition().silent_months
    if months is None:
        return
    now = timezone.now()
    cutoff = now.date() - relativedelta(months=months)
    # A warning that is older than this was about an earlier period of inactivity.
    unwarned = Q(reminded=None) | Q(reminded__date__lt=cutoff + WARNING_PERIOD)
    _warn(_inactive_since(cutoff + WARNING_PERIOD).filter(unwarned), now)
    warned = _inactive_since(cutoff).exclude(unwarned)
    _remove(warned.filter(reminded__lte=now - WARNING_PERIOD), months)


def _warn(due: QuerySet[Registration], now: datetime) -> None:
    """Send one e-mail to each organization. It counts all its devices, and lists the first few."""
    for organisation in set(due.values_list("organisation", flat=True)):
        with journal.locked():
            theirs = due.filter(organisation=organisation)
            if devices := list(theirs[:_BATCH_SIZE]):
                count = theirs.update(reminded=now)
                days = WARNING_PERIOD.days
                _notify_organisation(organisation, "silent", devices, count=count, days=days)


def _remove(due: QuerySet[Registration], months: int) -> None:
    """Remove the devices in batches, with one transaction and one e-mail for each batch."""
    reason = f"It asked for no channels in {months} months."
    while first := due.first():
        with journal.change(by=None, reason=reason) as change:
            devices = list(due.filter(organisation=first.organisation_id)[:_BATCH_SIZE])
            for device in devices:
                apply_transition(change, device, Transition.PRUNE, device.record)
            _notify_organisation(first.organisation_id, "removed_silent", devices)


def _inactive_since(day: date) -> QuerySet[Registration]:
    """Return our active devices that have shown no activity on or after this day.

    Any journal entry counts as activity, such as being registered, amended or restored.
    """
    changed = Entry.objects.filter(record_id=OuterRef("id"), at__date__gte=day)
    seen = Sighting.objects.filter(registration=OuterRef("id"), day__gte=day - _SIGHTING_INTERVAL)
    devices = own_registrations().filter(kind=FixedDevice.name, status=Status.ACTIVE)
    return devices.exclude(heard__gte=day).filter(~Exists(changed), ~Exists(seen))


def _notify_organisation(
    organisation: int | None, template: str, devices: list[Registration], **context: int
) -> None:
    members = User.objects.filter(organisation=organisation)
    notify(members, template, devices=devices, months=edition().silent_months, **context)
