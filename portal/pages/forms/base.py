from datetime import date
from typing import Any, ClassVar, Self

from django import forms

from portal.downloads import geojson
from portal.pages.forms.contacts import ContactForm
from protection.engine import Engine
from protection.geodesy import Position
from registrations.core.fields import Record
from registrations.filings.kinds.base import Kind


class RegistrationForm(ContactForm):
    kind: ClassVar[Kind]
    template_stem: ClassVar[str]
    # What only the owner can declare. Staff who enter or correct a record are not asked.
    declarations: ClassVar[tuple[str, ...]] = ()

    # Of the record when the form was opened, so that a stale form is refused.
    version = forms.IntegerField(required=False, widget=forms.HiddenInput)
    reason = forms.CharField(
        label="Reason for the change (optional)",
        required=False,
        help_text="Shown in the record's public history.",
    )

    @classmethod
    def initial_from_record(cls, record: Record) -> dict[str, Any]:
        return {**record, **record.get("location", {}), **cls.contact_of(record)}

    @classmethod
    def initial_for_copy(cls, record: Record, day: date | None) -> dict[str, Any]:
        """For a new registration like this one, which begins on that day."""
        own = ("version", "serial_number", "safe", "waiver_commenced", "waiver_justification")
        return {
            name: value
            for name, value in cls.initial_from_record(record).items()
            if name not in own
        }

    def to_payload(self) -> Record:
        """The registration as the API would take it."""
        seen = {"version": version} if (version := self.cleaned_data.get("version")) else {}
        return {"kind": self.kind.name} | self.contact_payload() | seen

    @property
    def incomplete(self) -> bool:
        """Apart from the contact."""
        return bool(self.errors.keys() - {*RegistrationForm.base_fields, *self.declarations})

    def location(self) -> Record:
        return {name: self.cleaned_data[name] for name in ("latitude", "longitude")}

    def position(self) -> Position | None:
        known = {"latitude", "longitude"} <= self.cleaned_data.keys()
        return Position(**self.location()) if known else None

    def to_preview_payload(self, engine: Engine) -> Record | None:
        """All but the contact, or None until enough is filled in."""
        raise NotImplementedError

    def draft_features(self, engine: Engine) -> list[geojson.Feature]:
        """What can be drawn while the registration is incomplete or ineligible."""
        return [geojson.marker(at, "site", "Position")] if (at := self.position()) else []

    def preview_context(self, engine: Engine) -> dict[str, Any]:
        """What the preview can say from as much as has been typed."""
        return {}

    def without_declarations(self) -> Self:
        for name in self.declarations:
            del self.fields[name]
        return self
