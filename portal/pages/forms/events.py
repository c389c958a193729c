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
_CUSTOM_RULE = "RULE"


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
            (_CUSTOM_RULE, "By a rule"),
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
        if self.cleaned_data.get("repeat") == _CUSTOM_RULE and not self.cleaned_data.get("rrule"):
            self.add_error("rrule", "Give the rule, or choose another way of repeating.")
        return self.cleaned_data

    def to_payload(self) -> Record:
        """Return the event as the API would take it."""
        cleaned = self.cleaned_data
        start = datetime.combine(cleaned["day"], cleaned["start"])
        if cleaned["end_day"]:
            end = datetime.combine(cleaned["end_day"], cleaned["end"])
        else:
            end = _default_end(start, cleaned["end"])
        days = cleaned["days"] if cleaned["repeat"] == "WEEKLY" else []
        # The start always counts as an occurrence, so it must fall on one of the ticked days.
        while days and _weekday(start) not in days:
            start += timedelta(days=1)
            end += timedelta(days=1)
        event: Record = {"start": start.isoformat(), "end": end.isoformat()}
        if cleaned["repeat"]:
            event |= {"rrule": self._rrule(days), "exdates": cleaned["exdates"]}
        return event

    def _rrule(self, days: list[str]) -> str:
        cleaned = self.cleaned_data
        if cleaned["repeat"] == _CUSTOM_RULE:
            return str(cleaned["rrule"])
        rule = f"FREQ={cleaned['repeat']}"
        if cleaned["until"]:
            rule += f";UNTIL={cleaned['until']:%Y%m%d}"
        if days:
            rule += f";BYDAY={','.join(days)}"
        return rule


def initial_event(event: Record) -> dict[str, Any]:
    """Return the initial data of the row for an event in a record.

    A rule that the simple choices cannot express exactly is shown as text, so that saving the
    form never alters it.
    """
    start = datetime.fromisoformat(event["start"]).replace(tzinfo=None)
    end = datetime.fromisoformat(event["end"]).replace(tzinfo=None)
    initial = {
        "day": start.date(),
        "start": start.time().isoformat("seconds" if start.second else "minutes"),
        "end": end.time().isoformat("seconds" if end.second else "minutes"),
        "end_day": None if end == _default_end(start, end.time()) else end.date(),
        "exdates": ", ".join(event.get("exdates", ())),
    }
    if not event.get("rrule"):
        return initial
    parts = parse_rule(event["rrule"])
    frequency = parts.pop("FREQ")
    until = parts.pop("UNTIL", "")
    days = parts.pop("BYDAY").split(",") if frequency == "WEEKLY" and "BYDAY" in parts else []
    # The checkboxes give the days in calendar order, and move the start on to one of them.
    in_order = days == [day for day in DAYS if day in days]
    days_fit = not days or (in_order and _weekday(start) in days)
    until_has_time = "T" in until
    if parts or frequency not in ("DAILY", "WEEKLY") or until_has_time or not days_fit:
        return initial | {"repeat": _CUSTOM_RULE, "rrule": event["rrule"]}
    last_day = date.fromisoformat(until) if until else None
    return initial | {"repeat": frequency, "days": days, "until": last_day}


def shift_event(initial: dict[str, Any], by: timedelta) -> dict[str, Any]:
    """Move a row's dates by `by`. Drop its excluded dates, which applied only to the old ones."""
    days = {name: initial[name] + by for name in ("day", "end_day", "until") if initial.get(name)}
    return initial | days | {"exdates": ""}


def _default_end(start: datetime, end: time) -> datetime:
    """Return the first moment after `start` with the time `end`, which may be on the next day."""
    same_day = datetime.combine(start.date(), end)
    return same_day if same_day > start else same_day + timedelta(days=1)


def _weekday(moment: datetime) -> str:
    return list(DAYS)[moment.weekday()]
