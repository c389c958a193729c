"""A schedule in a form: rows of an event and how it repeats."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from django import forms
from django.utils.functional import cached_property

from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.rendering import DateInput, DateTimeInput
from protection.schedules import parse_rule
from registrations.errors import Problem
from registrations.filings.fields import MAX_EVENTS, Record

DAYS = {"MO": "Mon", "TU": "Tue", "WE": "Wed", "TH": "Thu", "FR": "Fri", "SA": "Sat", "SU": "Sun"}
_OTHER = "RULE"


class EventForm(forms.Form):
    start = forms.CharField(label="Starts", widget=DateTimeInput)
    end = forms.CharField(label="Ends", widget=DateTimeInput)
    repeat = forms.ChoiceField(
        label="Repeats",
        required=False,
        choices=[
            ("", "Never"),
            ("DAILY", "Every day"),
            ("WEEKLY", "Every week"),
            (_OTHER, "By a rule"),
        ],
    )
    days = forms.MultipleChoiceField(
        label="On", required=False, choices=DAYS, widget=forms.CheckboxSelectMultiple
    )
    until = forms.DateField(
        label="Last day (optional)", required=False, widget=DateInput(format="%Y-%m-%d")
    )
    rrule = forms.CharField(
        label="Rule",
        required=False,
        help_text="An iCalendar rule. FREQ=MONTHLY;BYDAY=1SA is the first Saturday of each month.",
    )

    def as_sent(self) -> Record:
        typed = self.cleaned_data
        event = {"start": typed["start"], "end": typed["end"]}
        if typed["repeat"] == _OTHER:
            return event | {"rrule": typed["rrule"]}
        if not typed["repeat"]:
            return event
        rule = f"FREQ={typed['repeat']}"
        if typed["until"]:
            rule += f";UNTIL={typed['until']:%Y%m%d}"
        if typed["repeat"] == "WEEKLY" and typed["days"]:
            rule += f";BYDAY={','.join(typed['days'])}"
        return event | {"rrule": rule}

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("repeat") == _OTHER and not self.cleaned_data.get("rrule"):
            self.add_error("rrule", "Give the rule, or choose another way of repeating.")
        return self.cleaned_data


EventFormSet = forms.formset_factory(
    EventForm, extra=0, min_num=1, max_num=MAX_EVENTS, can_delete=True
)


def initial_event(event: Record) -> dict[str, Any]:
    """A rule that the simple choices cannot hold is shown whole, so amending never alters it."""
    initial: dict[str, Any] = {}
    for name in ("start", "end"):
        local = datetime.fromisoformat(event[name]).replace(tzinfo=None)
        initial[name] = local.isoformat(timespec="seconds" if local.second else "minutes")
    if not event.get("rrule"):
        return initial
    parts = parse_rule(event["rrule"])
    frequency, until = parts.pop("FREQ"), parts.pop("UNTIL", "")
    days = parts.pop("BYDAY").split(",") if frequency == "WEEKLY" and "BYDAY" in parts else []
    in_order = [day for day in DAYS if day in days]
    if parts or frequency not in ("DAILY", "WEEKLY") or "T" in until or days != in_order:
        return initial | {"repeat": _OTHER, "rrule": event["rrule"]}
    return initial | {
        "repeat": frequency,
        "days": days,
        "until": until and date.fromisoformat(until),
    }


class ScheduledForm(RegistrationForm):
    @cached_property
    def events(self) -> Any:
        initial = [initial_event(event) for event in self.initial.get("schedule", ())]
        # Bound without its initial rows, so that an unchanged row is still read.
        if self.is_bound:
            return EventFormSet(self.data, prefix="schedule")
        return EventFormSet(prefix="schedule", initial=initial)

    def is_valid(self) -> bool:
        return all([super().is_valid(), self.events.is_valid()])

    def schedule(self) -> list[Record]:
        return [row.as_sent() for row in self._kept_events()]

    def show(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if found := re.fullmatch(r"(?:changes\.)?schedule\.(\d+)\.(\w+)", problem.field or ""):
                name = "repeat" if found[2] == "rrule" else found[2]
                self._kept_events()[int(found[1])].add_error(name, problem.detail)
            else:
                super().show([problem])

    def _kept_events(self) -> list[EventForm]:
        return [
            row for row in self.events if row.has_changed() and not row.cleaned_data.get("DELETE")
        ]
