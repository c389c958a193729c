"""One row of the schedule editor: an event, and how it repeats."""

from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms

from portal.pages.forms.widgets import DateInput, TimeInput
from portal.queries.form_fields import parse_field
from protection.schedules import EARLIEST_YEAR, LATEST_YEAR, parse_rule
from registrations.core.fields import Record
from registrations.parsing.times import read_days

DAYS = {"MO": "Mon", "TU": "Tue", "WE": "Wed", "TH": "Thu", "FR": "Fri", "SA": "Sat", "SU": "Sun"}
_OTHER = "RULE"


def _require_usable_year(day: date) -> None:
    if not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
        raise forms.ValidationError(f"Give a year from {EARLIEST_YEAR} to {LATEST_YEAR}.")


def day_field(label: str, **options: Any) -> forms.DateField:
    widget = DateInput(format="%Y-%m-%d")
    return forms.DateField(label=label, widget=widget, validators=[_require_usable_year], **options)


class EventForm(forms.Form):
    day = day_field("Date")
    start = forms.TimeField(label="From", widget=TimeInput)
    end = forms.TimeField(label="To", widget=TimeInput)
    end_day = day_field("Ends on", required=False)
    repeat = forms.ChoiceField(
        label="Repeats",
        required=False,
        choices=[
            ("", "Never"),
            ("DAILY", "Every day"),
            ("WEEKLY", "On days of the week"),
            (_OTHER, "By a rule"),
        ],
    )
    days = forms.MultipleChoiceField(
        label="On", required=False, choices=DAYS, widget=forms.CheckboxSelectMultiple
    )
    until = day_field("Last day (optional)", required=False)
    exdates = forms.CharField(
        label="Dates left out (optional)",
        required=False,
        max_length=10_000,
        help_text="Such as 2027-12-24, 2027-12-25",
    )
    rrule = forms.CharField(
        label="Rule",
        required=False,
        help_text="An iCalendar rule. FREQ=MONTHLY;BYDAY=1SA is the first Saturday of each month.",
    )

    def clean_exdates(self) -> list[str]:
        repeats = self.cleaned_data.get("repeat")
        return parse_field(read_days, self.cleaned_data["exdates"]) if repeats else []

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("repeat") == _OTHER and not self.cleaned_data.get("rrule"):
            self.add_error("rrule", "Give the rule, or choose another way of repeating.")
        return self.cleaned_data

    def to_payload(self) -> Record:
        typed = self.cleaned_data
        start = datetime.combine(typed["day"], typed["start"])
        end = _usual_end(start, typed["end"])
        if typed["end_day"]:
            end = datetime.combine(typed["end_day"], typed["end"])
        days = typed["days"] if typed["repeat"] == "WEEKLY" else []
        # A start always counts, so it moves to the first of the days that are ticked.
        while days and _weekday(start) not in days:
            start, end = start + timedelta(days=1), end + timedelta(days=1)
        event: Record = {"start": start.isoformat(), "end": end.isoformat()}
        if not typed["repeat"]:
            return event
        rule = f"FREQ={typed['repeat']}"
        if typed["until"]:
            rule += f";UNTIL={typed['until']:%Y%m%d}"
        if days:
            rule += f";BYDAY={','.join(days)}"
        rrule = typed["rrule"] if typed["repeat"] == _OTHER else rule
        return event | {"rrule": rrule, "exdates": typed["exdates"]}


def initial_event(event: Record) -> dict[str, Any]:
    """A rule that the simple choices cannot hold is shown whole, so amending never alters it."""
    start, end = (datetime.fromisoformat(event[n]).replace(tzinfo=None) for n in ("start", "end"))
    initial = {
        "day": start.date(),
        "start": start.time().isoformat("seconds" if start.second else "minutes"),
        "end": end.time().isoformat("seconds" if end.second else "minutes"),
        "end_day": None if end == _usual_end(start, end.time()) else end.date(),
        "exdates": ", ".join(event.get("exdates", ())),
    }
    if not event.get("rrule"):
        return initial
    parts = parse_rule(event["rrule"])
    frequency, until = parts.pop("FREQ"), parts.pop("UNTIL", "")
    days = parts.pop("BYDAY").split(",") if frequency == "WEEKLY" and "BYDAY" in parts else []
    plain_days = not days or (
        days == [day for day in DAYS if day in days] and _weekday(start) in days
    )
    if parts or frequency not in ("DAILY", "WEEKLY") or "T" in until or not plain_days:
        return initial | {"repeat": _OTHER, "rrule": event["rrule"]}
    last_day = date.fromisoformat(until) if until else None
    return initial | {"repeat": frequency, "days": days, "until": last_day}


def moved(initial: dict[str, Any], by: timedelta) -> dict[str, Any]:
    """The dates that were left out belonged to the old run."""
    days = {name: initial[name] + by for name in ("day", "end_day", "until") if initial.get(name)}
    return initial | days | {"exdates": ""}


def _usual_end(start: datetime, end: time) -> datetime:
    """The next such time, so a show may pass midnight."""
    return datetime.combine(start.date() + timedelta(days=end <= start.time()), end)


def _weekday(moment: datetime) -> str:
    return list(DAYS)[moment.weekday()]
