"""Removing the fixed devices that have stopped asking for channels (47 CFR 15.715(o))."""

from datetime import date, timedelta

from dateutil.relativedelta import relativedelta
from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from registrations.filings.models import Registration, Sighting
from registrations.filings.operations.transitions import apply_transition
from registrations.filings.selectors import own_registrations
from registrations.filings.statuses import Status, Transition
from registrations.incumbents.selectors import edition
from registrations.journal import services as journal
from registrations.journal.models import Entry
from registrations.notices.mail import notify
from registrations.organisations.models import User

WARNING = timedelta(days=14)
# Seldom, to keep the journal small. So a sighting vouches for this long after its day.
_SIGHTINGS_EVERY = timedelta(days=14)
_AT_ONCE = 200


def publish_sightings() -> None:
    """Under any edition, since the device's own administrator may follow another."""
    code = settings.TVWS_CODE
    told = Sighting.objects.filter(
        administrator=code,
        registration=OuterRef("id"),
        day__gt=OuterRef("heard") - _SIGHTINGS_EVERY,
    )
    copies = Registration.objects.filter(kind="fixed_device", heard__isnull=False)
    untold = copies.exclude(administrator=code).filter(~Exists(told))
    for device, day in list(untold.values_list("id", "heard")):
        with journal.change(by=None) as change:
            sighting, fields = Sighting(), {"registration": device, "day": str(day)}
            sighting.set_record(fields | {"id": f"{code}-{device}", "administrator": code})
            change.save("heard", sighting)


def warn_and_remove() -> None:
    """A device always gets the whole warning, however late that went out."""
    if (months := edition().silent_months) is None:
        return
    now = timezone.now()
    since = now.date() - relativedelta(months=months)
    # One from before its last sign of life was about an earlier silence.
    unwarned = Q(reminded=None) | Q(reminded__date__lt=since + WARNING)
    nearly = _silent_since(since + WARNING).filter(unwarned)
    for organisation in set(nearly.values_list("organisation", flat=True)):
        with journal.locked():
            theirs = nearly.filter(organisation=organisation)
            if devices := list(theirs[:_AT_ONCE]):
                count = theirs.update(reminded=now)
                _tell(organisation, "silent", devices, count=count, days=WARNING.days)

    due = _silent_since(since).exclude(unwarned).filter(reminded__lte=now - WARNING)
    while first := due.first():
        with journal.change(
            by=None, reason=f"It asked for no channels in {months} months."
        ) as change:
            devices = list(due.filter(organisation=first.organisation_id)[:_AT_ONCE])
            for each in devices:
                apply_transition(change, each, Transition.PRUNE, each.record)
            _tell(first.organisation_id, "removed_silent", devices)


def _silent_since(day: date) -> QuerySet[Registration]:
    """Being registered, amended or restored counts as a sign of life."""
    changed = Entry.objects.filter(record_id=OuterRef("id"), at__date__gte=day)
    seen = Sighting.objects.filter(registration=OuterRef("id"), day__gte=day - _SIGHTINGS_EVERY)
    devices = (
        own_registrations()
        .filter(kind="fixed_device", status=Status.ACTIVE)
        .exclude(heard__gte=day)
    )
    return devices.filter(~Exists(changed), ~Exists(seen))


def _tell(
    organisation: int | None, template: str, devices: list[Registration], **more: int
) -> None:
    members = User.objects.filter(organisation=organisation)
    notify(members, template, devices=devices, months=edition().silent_months, **more)
