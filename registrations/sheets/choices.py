"""What a sender may say about how a sheet is to be read."""

import json
from typing import Any

from rest_framework import serializers

from registrations.core.errors import InvalidError
from registrations.core.fields import Fields, Text
from registrations.parsing.text import UnreadableError, quoted, quoted_list
from registrations.parsing.time_zones import read_zone_name
from registrations.sheets.conventions import CONVENTIONS
from registrations.sheets.layouts import layout_of
from registrations.sheets.placing import SheetColumn, column_letters


def _convention_field(name: str) -> serializers.ChoiceField:
    convention = CONVENTIONS[name]
    return serializers.ChoiceField(
        list(convention.values), required=False, help_text=f"{convention.label} this."
    )


class _MappingField(serializers.CharField):
    """A JSON object in a parameter, or the object itself."""

    def to_internal_value(self, data: Any) -> Any:
        try:
            mapping = data if isinstance(data, dict) else json.loads(data)
        except (TypeError, ValueError, RecursionError):
            mapping = None
        if not isinstance(mapping, dict) or not all(
            isinstance(each, str | None) for each in mapping.values()
        ):
            raise serializers.ValidationError('Give a JSON object, such as {"Y": "latitude"}.')
        return {heading: column or "" for heading, column in mapping.items()}


class ChoiceFields(Fields):
    mapping = _MappingField(
        required=False,
        help_text="A JSON object that gives the column for a heading, or for a column's letter. "
        "An empty name leaves it unused.",
    )
    tab = Text(required=False, help_text="The name of the workbook's tab that has the list.")
    heading_row = serializers.IntegerField(
        required=False, min_value=0, help_text="The number of the row of headings, or 0 for none."
    )
    datum = _convention_field("datum")
    longitudes = _convention_field("longitudes")
    height_unit = _convention_field("height_unit")
    time_zone = Text(required=False, help_text="The zone of the times, such as Eastern.")
    date_order = _convention_field("date_order")

    def validate_time_zone(self, typed: str) -> str:
        try:
            return read_zone_name(typed)
        except UnreadableError as error:
            raise serializers.ValidationError(str(error)) from None


def apply_mapping(mapping: dict[str, str], columns: list[SheetColumn], kind: str) -> None:
    """Read each column as the sender says. Raise `InvalidError` for a name that is not there."""
    names = [each.name for each in layout_of(kind).columns]
    by_key = {column_letters(each.place).casefold(): each for each in columns}
    by_key |= {each.label.casefold(): each for each in columns}
    for key, name in mapping.items():
        column = by_key.get(" ".join(key.split()).casefold())
        if column is None:
            labels = quoted_list(each.label for each in columns[:50])
            detail = f"The sheet has no column {quoted(key)}. Its columns are {labels}."
            raise InvalidError(detail, field="mapping", code="invalid")
        if name and name not in names:
            detail = f"{quoted(name)} is not a column of this kind. They are {', '.join(names)}."
            raise InvalidError(detail, field="mapping", code="invalid")
        column.read_as(name)
        column.is_chosen = True
