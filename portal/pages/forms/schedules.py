"""The base class of the registration forms that have a schedule."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.utils.functional import cached_property

from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.events import EventForm, initial_event, shift_event
from protection.geodesy import Position
from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.filings.fields import MAX_EVENTS

_EVENT_PATH = re.compile(r"(?:changes\.)?schedule\.(?P<index>\d+)\.(?P<field>\w+)")

EventFormSet = forms.formset_factory(
    EventForm, extra=0, min_num=1, max_num=MAX_EVENTS, can_delete=True
)


class ScheduledForm(RegistrationForm):
    """A registration form with a formset of events, which is validated along with it."""

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        return super().initial_from_record(record) | {
            "events": list(map(initial_event, record["schedule"]))
        }

    @classmethod
    def initial_for_copy(cls, record: Record, day: date | None) -> dict[str, Any]:
        initial = super().initial_for_copy(record, day)
        if day:
            shift = day - min(each["day"] for each in initial["events"])
            initial["events"] = [shift_event(each, shift) for each in initial["events"]]
        return initial

    def site(self) -> Position | None:
        """Return the position whose time zone the schedule uses, or None if it is not yet known."""
        raise NotImplementedError

    @cached_property
    def events(self) -> Any:
        # The bound formset gets no initial rows, because it would skip those that are unchanged.
        if self.is_bound:
            return EventFormSet(self.data, prefix="schedule")
        return EventFormSet(prefix="schedule", initial=self.initial.get("events"))

    def is_valid(self) -> bool:
        # The list makes both run, so that the errors of both are shown.
        return all([super().is_valid(), self.events.is_valid()])

    def schedule(self) -> list[Record]:
        return [row.to_payload() for row in self._submitted_events()]

    def add_problems(self, problems: Iterable[Problem]) -> None:
        """Add a problem with an event to that event's row, and any other to this form."""
        for problem in problems:
            match = _EVENT_PATH.fullmatch(problem.field or "")
            if match:
                row = self._submitted_events()[int(match["index"])]
                field = "repeat" if match["field"] == "rrule" else match["field"]
                row.add_error(field, problem.detail)
            else:
                super().add_problems([problem])

    def _submitted_events(self) -> list[EventForm]:
        """Return the rows that are neither blank nor deleted."""
        return [
            row for row in self.events if row.has_changed() and not row.cleaned_data.get("DELETE")
        ]
