"""A schedule in a form: rows of an event and how it repeats."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.utils.functional import cached_property

from portal.pages.forms.base import RegistrationForm
from portal.pages.forms.events import EventForm, initial_event, moved
from protection.geodesy import Position
from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.filings.fields import MAX_EVENTS

EventFormSet = forms.formset_factory(
    EventForm, extra=0, min_num=1, max_num=MAX_EVENTS, can_delete=True
)


class ScheduledForm(RegistrationForm):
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
            initial["events"] = [moved(each, shift) for each in initial["events"]]
        return initial

    def site(self) -> Position | None:
        """Whose clock the times are by."""
        raise NotImplementedError

    @cached_property
    def events(self) -> Any:
        # Bound without its initial rows, so that an unchanged row is still read.
        if self.is_bound:
            return EventFormSet(self.data, prefix="schedule")
        return EventFormSet(prefix="schedule", initial=self.initial.get("events"))

    def is_valid(self) -> bool:
        return all([super().is_valid(), self.events.is_valid()])

    def schedule(self) -> list[Record]:
        return [row.to_payload() for row in self._kept_events()]

    def add_problems(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if found := re.fullmatch(r"(?:changes\.)?schedule\.(\d+)\.(\w+)", problem.field or ""):
                name = "repeat" if found[2] == "rrule" else found[2]
                self._kept_events()[int(found[1])].add_error(name, problem.detail)
            else:
                super().add_problems([problem])

    def _kept_events(self) -> list[EventForm]:
        return [
            row for row in self.events if row.has_changed() and not row.cleaned_data.get("DELETE")
        ]
