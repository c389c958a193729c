"""Widgets that use the browser's own date and time pickers."""

from django import forms


class DateTimeInput(forms.DateTimeInput):
    input_type = "datetime-local"


class DateInput(forms.DateInput):
    input_type = "date"


class MonthInput(forms.DateInput):
    input_type = "month"


class TimeInput(forms.TimeInput):
    input_type = "time"
