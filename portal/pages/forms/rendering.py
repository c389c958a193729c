"""Every form, ours and allauth's, in Bootstrap's classes."""

import re
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting

from protection.channels import TV_CHANNELS
from protection.geodesy import Position


class BoundField(forms.BoundField):
    def build_widget_attrs(
        self, attrs: dict[str, Any], widget: forms.Widget | None = None
    ) -> dict[str, Any]:
        attrs = super().build_widget_attrs(attrs, widget)
        widget = widget or self.field.widget
        if isinstance(widget, forms.RadioSelect):
            return attrs
        if isinstance(widget, forms.CheckboxInput):
            style = "form-check-input"
        else:
            style = "form-select" if isinstance(widget, forms.Select) else "form-control"
        return attrs | {"class": f"{style} is-invalid" if self.errors else style}


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"
    bound_field_class = BoundField


class DateTimeInput(forms.DateTimeInput):
    input_type = "datetime-local"


class DateInput(forms.DateInput):
    input_type = "date"


class MonthInput(forms.DateInput):
    input_type = "month"


class _Degrees(forms.FloatField):
    def to_python(self, value: Any) -> Any:
        # Text pasted from a document has a true minus sign.
        return super().to_python(value.replace("−", "-") if isinstance(value, str) else value)


def coordinate_field(label: str, *, of: str = "") -> forms.FloatField:
    """The map fills in the form's own position, and not one that is ``of`` something else."""
    on_map = {} if of else {"data-coordinate": label.lower()}
    limit, example = (90, "38.89768") if label == "Latitude" else (180, "-77.03653")
    return _Degrees(
        label=f"{of} {label.lower()}" if of else label,
        min_value=-limit,
        max_value=limit,
        # Not a number input: on a phone its keypad has no minus sign.
        widget=forms.TextInput(attrs={"autocomplete": "off", **on_map}),
        help_text=f"Such as {example}",
        error_messages={"invalid": f"Give decimal degrees, such as {example}."},
    )


_POSITION = re.compile(r"([+-]?\d{1,2}(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d{1,3}(?:\.\d+)?)", re.ASCII)


class PositionsField(forms.CharField):
    """One on each line. A click on the map adds another."""

    def __init__(self, **options: Any) -> None:
        hint = "Click the map, or type one on each line, such as 38.89768, -77.03653"
        widget = forms.Textarea(attrs={"rows": 3, "data-positions": True})
        super().__init__(widget=widget, help_text=hint, **options)

    def clean(self, value: Any) -> list[Position]:
        positions = []
        for number, line in enumerate(super().clean(value).replace("−", "-").splitlines(), 1):
            if found := _POSITION.fullmatch(line.strip()):
                positions.append(Position(float(found[1]), float(found[2])))
            elif line.strip():
                raise forms.ValidationError(
                    f"Line {number} is not a latitude and a longitude in decimal degrees."
                )
        return positions


class ChannelsField(forms.TypedMultipleChoiceField):
    def __init__(self, *, label: str) -> None:
        super().__init__(
            label=label,
            choices=[(channel, channel) for channel in TV_CHANNELS],
            coerce=int,
            widget=forms.CheckboxSelectMultiple,
            error_messages={"required": "Tick at least one channel."},
        )
