"""The forms for sending a spreadsheet, and for correcting how it was read."""

from typing import Any

from django import forms

from portal.pages.forms.contacts import ContactForm
from registrations.core.fields import Record
from registrations.filings.fields import EMAIL_PRIVACY
from registrations.filings.kinds import our_kinds
from registrations.sheets.conventions import CONVENTIONS
from registrations.sheets.layouts import layout_of
from registrations.sheets.models import Upload

# The form's field for each column that can be given once for every row.
DEFAULT_FIELDS = {
    "owner": "owner",
    "contact_name": "contact_name",
    "address": "contact_address",
    "phone": "contact_phone",
    "email": "contact_email",
}
_NOT_USED = "unused"


class _DefaultContactForm(ContactForm):
    """An optional contact, for the rows that give none."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in ContactForm.base_fields:
            self.fields[name].required = False
        self.fields["contact_email"].help_text = EMAIL_PRIVACY

    def defaults(self) -> dict[str, str]:
        return {column: self.cleaned_data[field] for column, field in DEFAULT_FIELDS.items()}


class SheetForm(_DefaultContactForm):
    kind = forms.ChoiceField(
        label="Each row is a",
        choices=lambda: [(name, kind.label) for name, kind in our_kinds().items()],
    )
    file = forms.FileField(
        label="Your spreadsheet",
        help_text="CSV, Excel or OpenDocument. Nothing is saved until you have seen how it was "
        "read, and what will happen to each row.",
    )


class ChoicesForm(_DefaultContactForm):
    """What each of an upload's columns is, and which tab, units and time zone it has."""

    heading_row = forms.IntegerField(
        label="Row of the headings",
        min_value=0,
        max_value=10**7,
        help_text="Give 0 if it has none.",
    )

    def __init__(self, data: Any, upload: Upload) -> None:
        contact = {field: upload.defaults.get(column) for column, field in DEFAULT_FIELDS.items()}
        super().__init__(data, initial=upload.choices | contact)
        self._upload = upload
        reading = upload.reading
        self.initial.update(tab=reading["tab"], heading_row=reading["heading_row"])
        if len(reading["tabs"]) > 1:
            tabs = [(name, name) for name in reading["tabs"]]
            self.fields["tab"] = forms.ChoiceField(label="Tab", choices=tabs)
        wanted = layout_of(upload.kind).columns
        options = [
            (_NOT_USED, "Not used"),
            *sorted(((each.name, each.label) for each in wanted), key=lambda each: each[1]),
        ]
        for column in reading["columns"]:
            self._add_column_field(column, options)
        self._conventions = [
            name
            for name, convention in CONVENTIONS.items()
            if any(convention.applies_to(each.name) for each in wanted)
        ]
        for name in self._conventions:
            self._add_convention_field(name)

    def _add_column_field(self, column: Record, options: list[tuple[str, str]]) -> None:
        is_in_doubt = column["is_in_doubt"]
        self.fields[_field_name(column)] = forms.ChoiceField(
            label=column["label"],
            choices=[("", "Choose…"), *options] if is_in_doubt else options,
            initial="" if is_in_doubt else column["column"] or _NOT_USED,
            required=False,
        )

    def _add_convention_field(self, name: str) -> None:
        convention = CONVENTIONS[name]
        unchosen = f"As the sheet says, or else {convention.values[convention.default]}"
        self.fields[name] = forms.ChoiceField(
            label=convention.label,
            choices=[("", unchosen), *convention.values.items()],
            required=False,
        )

    @property
    def columns(self) -> list[tuple[Record, forms.BoundField]]:
        return [(each, self[_field_name(each)]) for each in self._upload.reading["columns"]]

    @property
    def missing(self) -> list[str]:
        """The labels of the fields that are needed, and that no column or default gives."""
        names = self._upload.reading["missing"]
        return [each.label for each in layout_of(self._upload.kind).columns if each.name in names]

    @property
    def conventions(self) -> list[forms.BoundField]:
        return [self[name] for name in self._conventions]

    def choices(self) -> Record:
        """Return the choices as the API would take them."""
        cleaned = self.cleaned_data
        choices = {name: cleaned[name] for name in ("tab", *self._conventions) if cleaned.get(name)}
        # Another tab, or another row of headings, has other columns than those that were shown.
        if "tab" in self.changed_data:
            return choices
        choices["heading_row"] = cleaned["heading_row"]
        if "heading_row" in self.changed_data:
            return choices
        mapping = dict(self._upload.choices.get("mapping", {}))
        for column, field in self.columns:
            if (name := cleaned[field.name]) and field.name in self.changed_data:
                mapping[column["label"]] = "" if name == _NOT_USED else name
        return choices | {"mapping": mapping}


def _field_name(column: Record) -> str:
    return f"column_{column['place']}"
