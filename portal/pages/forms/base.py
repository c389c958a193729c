from collections.abc import Iterable
from typing import Any, ClassVar, Self

from django import forms

from portal.geojson import Feature
from protection.engine import Engine
from registrations.errors import Problem
from registrations.filings.fields import Record
from registrations.filings.kinds.base import Kind

_CONTACT = ("name", "address", "phone", "email")


def _text(label: str, autocomplete: str, **options: Any) -> forms.CharField:
    widget = forms.TextInput(attrs={"autocomplete": autocomplete})
    return forms.CharField(label=label, widget=widget, **options)


class RegistrationForm(forms.Form):
    kind: ClassVar[Kind]
    template_stem: ClassVar[str]
    # The form's field for a record's, where the two differ.
    renamed: ClassVar[dict[str, str]] = {
        "location.latitude": "latitude",
        "location.longitude": "longitude",
    }

    # What only the owner can declare. Staff who enter or correct a record are not asked.
    declarations: ClassVar[tuple[str, ...]] = ()

    owner = _text("Company or person responsible", "organization")
    contact_name = _text("Contact person", "name")
    contact_address = _text(
        "Address", "street-address", help_text="Street, city, state and ZIP code."
    )
    contact_phone = _text("Phone", "tel")
    contact_email = forms.EmailField(
        label="E-mail (optional)", required=False, help_text="Never shown to the public."
    )
    reason = forms.CharField(
        label="Reason for the change (optional)",
        required=False,
        help_text="Shown in the record's public history.",
    )

    @classmethod
    def contact_of(cls, record: Record) -> dict[str, Any]:
        contact = {f"contact_{name}": record["contact"].get(name) for name in _CONTACT}
        return {"owner": record["owner"], **contact}

    @classmethod
    def initial_of(cls, record: Record) -> dict[str, Any]:
        return {**record, **record.get("location", {}), **cls.contact_of(record)}

    def as_sent(self) -> Record:
        """The registration as the API would take it."""
        contact = {name: self.cleaned_data[f"contact_{name}"] for name in _CONTACT}
        return {"kind": self.kind.name, "owner": self.cleaned_data["owner"], "contact": contact}

    @property
    def incomplete(self) -> bool:
        """Apart from the contact."""
        return bool(self.errors.keys() - {*RegistrationForm.base_fields, *self.declarations})

    def location(self) -> Record:
        return {name: self.cleaned_data[name] for name in ("latitude", "longitude")}

    def as_previewed(self, engine: Engine) -> Record | None:
        """All but the contact, or None until enough is filled in."""
        raise NotImplementedError

    def sketch(self, engine: Engine) -> list[Feature]:
        """What can be drawn while the registration is incomplete or ineligible."""
        return []

    def advice(self, engine: Engine) -> dict[str, Any]:
        """What the preview can say from as much as has been typed."""
        return {}

    def for_staff(self) -> Self:
        for name in self.declarations:
            del self.fields[name]
        return self

    def show(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            path = (problem.field or "").removeprefix("changes.")
            stem = path.partition(".")[0]
            names = (self.renamed.get(path), path.replace(".", "_"), self.renamed.get(stem), stem)
            self.add_error(next((n for n in names if n in self.fields), None), problem.detail)
