"""Form fields that several pages share."""

from collections.abc import Sequence
from typing import Any

from django import forms

from portal.queries.form_fields import parse_field
from protection.channels import TV_CHANNELS
from protection.geodesy import Position
from registrations.parsing.positions import Axis, read_coordinate, read_position
from registrations.parsing.text import UnreadableError


class _Degrees(forms.CharField):
    def __init__(self, axis: Axis, **options: Any) -> None:
        super().__init__(help_text=f"Such as {axis.example}", **options)
        self.axis = axis

    def clean(self, value: Any) -> float:
        return parse_field(read_coordinate, super().clean(value), self.axis)


def coordinate_field(label: str, *, of: str = "") -> forms.CharField:
    """The map fills in the form's own position, and not one that is ``of`` something else."""
    axis = Axis(label.lower())
    on_map = {} if of else {"data-coordinate": axis}
    # Not a number input: on a phone its keypad has no minus sign.
    widget = forms.TextInput(attrs={"autocomplete": "off", **on_map})
    return _Degrees(axis, label=f"{of} {axis}" if of else label, widget=widget)


class PlaceForm(forms.Form):
    lat = coordinate_field("Latitude")
    lon = coordinate_field("Longitude")

    def position(self) -> Position:
        return Position(self.cleaned_data["lat"], self.cleaned_data["lon"])


class PositionsField(forms.CharField):
    """One on each line. A click on the map adds another."""

    def __init__(self, **options: Any) -> None:
        hint = "One on each line, such as 38.89768, -77.03653 or 38 53 51.6 N, 77 2 11.5 W"
        widget = forms.Textarea(attrs={"rows": 2, "data-positions": True})
        super().__init__(widget=widget, help_text=hint, max_length=20_000, **options)

    def clean(self, value: Any) -> list[Position]:
        positions = []
        for number, line in enumerate(super().clean(value).splitlines(), 1):
            try:
                positions += [read_position(line)] if line.strip() else []
            except UnreadableError as error:
                raise forms.ValidationError(f"Line {number}: {error}") from None
        return positions


class ChannelsField(forms.TypedMultipleChoiceField):
    def __init__(
        self, *, label: str, required: bool = True, among: Sequence[int] = TV_CHANNELS
    ) -> None:
        super().__init__(
            label=label,
            required=required,
            choices=[(channel, channel) for channel in among],
            coerce=int,
            widget=forms.CheckboxSelectMultiple,
            error_messages={"required": "Tick at least one channel."},
        )
