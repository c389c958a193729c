"""Calendars in and out: a schedule from a file, and a registration's own to subscribe to."""

from datetime import UTC, timedelta

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST
from icalendar import Calendar, Event

from portal.pages.forms.events import EventForm, initial_event
from portal.pages.forms.schedules import ScheduledForm
from portal.pages.registrations import form_class_for
from registrations.core.errors import InvalidError
from registrations.filings.models import Registration
from registrations.filings.validation.calendars import schedule_from
from registrations.filings.validation.schedules import spans_from
from registrations.parsing.calendars import MAX_BYTES

_LOOK_BACK = timedelta(days=30)


@require_POST
def rows_from_file(request: HttpRequest, kind: str) -> HttpResponse:
    """For schedule.js, which numbers the rows as it adds them to the form."""
    if not isinstance(form := form_class_for(kind)(request.POST), ScheduledForm):
        raise Http404
    form.is_valid()
    try:
        if not (site := form.site()):
            raise InvalidError("Give the position first, since the times are local to it.")
        if not (file := request.FILES.get("calendar")):
            raise InvalidError("Choose an .ics file.")
        found = schedule_from(file.read(MAX_BYTES + 1), site)
    except InvalidError as error:
        return JsonResponse({"rows": [], "said": f"Nothing was imported. {error}"})
    events = (
        EventForm(prefix="schedule-__prefix__", initial=initial_event(each))
        for each in found["schedule"]
    )
    rows = [render_to_string("register/event.html", {"event": each}) for each in events]
    return JsonResponse({"rows": rows, "said": f"Added {len(rows)}, in {found['time_zone']} time."})


@login_not_required
def subscription(request: HttpRequest, id: str) -> HttpResponse:
    """Each time is spelled out in UTC, so a calendar shows exactly what is protected."""
    registration = Registration.get(id)
    record, url = registration.record, settings.TVWS_URL + reverse("registration", args=[id])
    timetable = registration.definition.timetable(record)
    if timetable is None:
        raise Http404
    channels = ", ".join(registration.channel_list.split())
    state = "Protected" if registration.is_active else "NOT protected"
    calendar = Calendar()
    for name, value in {
        "version": "2.0",
        "prodid": "-//TVWS Portal//EN",
        "x-wr-calname": registration.title,
        "x-published-ttl": "PT1H",
    }.items():
        calendar.add(name, value)
    since = (timezone.now() - _LOOK_BACK).replace(hour=0, minute=0, second=0, microsecond=0)
    for start, end in spans_from(timetable, since):
        event = Event.new(
            uid=f"{id}-{end.astimezone(UTC):%Y%m%dT%H%M%S}",
            summary=f"{state}: {registration.title}, on channel {channels}",
            start=start.astimezone(UTC),
            end=end.astimezone(UTC),
            sequence=record["version"],
            url=url,
        )
        calendar.add_component(event)
    return HttpResponse(calendar.to_ical(), content_type="text/calendar; charset=utf-8")
