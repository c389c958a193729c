"""The base class of the forms that register or amend a registration."""

from datetime import date
from typing import Any, ClassVar, Self

from django import forms

from portal.downloads import geojson
from portal.pages.forms.contacts import ContactForm
from portal.pages.forms.fields import site_name_field
from protection.engine import Engine
from protection.geodesy import Position
from registrations.core.fields import Record
from registrations.filings.kinds.base import Kind

# These describe only the original registration, so a copy starts without them.
_NOT_COPIED = (
    "version",
    "site_name",
    "serial_number",
    "unprotected_channels",
    "waiver_commenced",
    "waiver_justification",
)


class RegistrationForm(ContactForm):
    """The form for one kind of registration. It also supplies the live preview beside it."""

    kind: ClassVar[Kind]
    # The templates are register/<stem>.html and register/<stem>_preview.html.
    template_stem: ClassVar[str]
    # Only the owner can fill in these fields. Staff who enter or correct a record are not asked.
    declarations: ClassVar[tuple[str, ...]] = ()

    # This is the record's version when the form was opened, so that a stale form is refused.
    version = forms.IntegerField(required=False, widget=forms.HiddenInput)
    site_name = site_name_field()
    reason = forms.CharField(
        label="Reason for the change (optional)",
        required=False,
        help_text="Shown in the record's public history.",
    )

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        """Return the initial data for amending a record."""
        return {**record, **record.get("location", {}), **cls.initial_contact(record)}

    @classmethod
    def initial_for_copy(cls, record: Record, day: date | None) -> dict[str, Any]:
        """Return the initial data for a new registration like this one, which begins on `day`."""
        initial = cls.initial_from_record(record)
        return {name: value for name, value in initial.items() if name not in _NOT_COPIED}

    def to_payload(self) -> Record:
        """Return the registration as the API would take it."""
        payload: Record = {"kind": self.kind.name} | self.contact_payload()
        payload["site_name"] = self.cleaned_data["site_name"]
        if version := self.cleaned_data.get("version"):
            payload["version"] = version
        return payload

    @property
    def is_incomplete(self) -> bool:
        """Whether a field that the preview needs has an error. It does not need the contact."""
        not_needed = {*RegistrationForm.base_fields, *self.declarations}
        return any(name not in not_needed for name in self.errors)

    def location(self) -> Record:
        return {name: self.cleaned_data[name] for name in ("latitude", "longitude")}

    def position(self) -> Position | None:
        """Return the position, or None until both coordinates are valid."""
        if "latitude" in self.cleaned_data and "longitude" in self.cleaned_data:
            return Position(**self.location())
        return None

    def to_preview_payload(self, engine: Engine) -> Record | None:
        """Return the payload without its contact, or None until enough is filled in."""
        raise NotImplementedError

    def draft_features(self, engine: Engine) -> list[geojson.Feature]:
        """Return what the map can show while the registration is incomplete or ineligible."""
        position = self.position()
        return [geojson.marker(position, "site", "Position")] if position else []

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        """Return the preview's extra template context, from the fields that are valid so far."""
        return {}

    def without_declarations(self) -> Self:
        for name in self.declarations:
            del self.fields[name]
        return self
