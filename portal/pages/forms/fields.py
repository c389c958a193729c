"""Form fields that several pages share."""

from collections.abc import Sequence
from typing import Any

from django import forms

from portal.queries.form_fields import parse_field
from protection.channels import TV_CHANNELS
from protection.geodesy import Position
from registrations.parsing.positions import Axis, read_coordinate, read_position
from registrations.parsing.text import UnreadableError


class _CoordinateField(forms.CharField):
    def __init__(self, axis: Axis, **options: Any) -> None:
        super().__init__(help_text=f"Such as {axis.example}", **options)
        self.axis = axis

    def clean(self, value: Any) -> float:
        return parse_field(read_coordinate, super().clean(value), self.axis)


def coordinate_field(label: str, *, of: str = "") -> forms.CharField:
    """Return a field for the "Latitude" or the "Longitude".

    A click on the map fills it in, unless `of` names something other than the form's own site,
    such as "Transmitter".
    """
    axis = Axis(label.lower())
    on_map = {} if of else {"data-coordinate": axis}
    # A number input would not do, because a phone's keypad for it has no minus sign.
    widget = forms.TextInput(attrs={"autocomplete": "off", **on_map})
    return _CoordinateField(axis, label=f"{of} {axis}" if of else label, widget=widget)


def site_name_field() -> forms.CharField:
    return forms.CharField(
        label="Name of the site (optional)",
        required=False,
        help_text="Such as North headend. It is public.",
    )


class PlaceForm(forms.Form):
    lat = coordinate_field("Latitude")
    lon = coordinate_field("Longitude")

    def position(self) -> Position:
        return Position(self.cleaned_data["lat"], self.cleaned_data["lon"])


class PositionsField(forms.CharField):
    """A text area with one position on each line. A click on the map adds a line."""

    def __init__(self, **options: Any) -> None:
        hint = "One on each line, such as 38.89768, -77.03653 or 38 53 51.6 N, 77 2 11.5 W"
        widget = forms.Textarea(attrs={"rows": 2, "data-positions": True})
        super().__init__(widget=widget, help_text=hint, max_length=20_000, **options)

    def clean(self, value: Any) -> list[Position]:
        positions = []
        for number, line in enumerate(super().clean(value).splitlines(), 1):
            if not line.strip():
                continue
            try:
                positions.append(read_position(line))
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
