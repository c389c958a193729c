"""Import a schedule from an iCalendar file, and publish a registration's times as one."""

from datetime import UTC, timedelta

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from portal.pages.forms.events import EventForm, initial_event
from portal.pages.forms.schedules import ScheduledForm
from portal.pages.registrations import form_class_for
from registrations.core.errors import InvalidError
from registrations.core.fields import Record
from registrations.filings.models import Registration
from registrations.filings.validation.calendars import schedule_from
from registrations.filings.validation.schedules import spans_from
from registrations.parsing.calendars import MAX_BYTES

_LOOK_BACK = timedelta(days=30)


@require_POST
def rows_from_file(request: HttpRequest, kind: str) -> HttpResponse:
    """Turn an uploaded calendar into rows of the schedule editor.

    schedule.js adds the rows to the form, and replaces `__prefix__` with each row's number.
    """
    form = form_class_for(kind)(request.POST)
    if not isinstance(form, ScheduledForm):
        raise Http404
    # The form may be incomplete. Validation is run only to fill in `cleaned_data`.
    form.is_valid()
    try:
        imported = _read_calendar(request, form)
    except InvalidError as error:
        return JsonResponse({"rows": [], "said": f"Nothing was imported. {error}", "warning": ""})
    rows = []
    for event in imported["schedule"]:
        event_form = EventForm(prefix="schedule-__prefix__", initial=initial_event(event))
        rows.append(render_to_string("register/event.html", {"event": event_form}))
    sentences = [f"Added {len(rows)}, in {imported['time_zone']} time.", *imported["notes"]]
    warning = ""
    if imported["unreadable"]:
        warning = " ".join([*imported["unreadable"], "Add those times by hand, to protect them."])
    return JsonResponse({"rows": rows, "said": " ".join(sentences), "warning": warning})


@login_not_required
def subscription(request: HttpRequest, id: str) -> HttpResponse:
    """Return a registration's times as a calendar to subscribe to.

    Each occurrence is a separate event in UTC, so that a calendar program shows exactly what is
    protected, however it would interpret a recurrence rule.
    """
    # icalendar is slow to import, and only this view needs it.
    from icalendar import Calendar, Event

    registration = Registration.get(id)
    record = registration.record
    url = settings.TVWS_URL + reverse("registration", args=[id])
    timetable = registration.definition.timetable(record)
    if timetable is None:
        raise Http404
    channels = ", ".join(registration.channel_list.split())
    state = "Protected" if registration.is_active else "NOT protected"
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//TVWS Portal//EN")
    calendar.add("x-wr-calname", registration.title)
    calendar.add("x-published-ttl", "PT1H")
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


def _read_calendar(request: HttpRequest, form: ScheduledForm) -> Record:
    site = form.site()
    if not site:
        raise InvalidError("Give the position first, since the times are local to it.")
    file = request.FILES.get("calendar")
    if not file:
        raise InvalidError("Choose an .ics file.")
    # One byte more than the limit lets the parser see that the file is too large.
    return schedule_from(file.read(MAX_BYTES + 1), site, partial=True)
