"""The owner and contact fields, which every registration has."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django import forms

from portal.pages.forms.actions import ActionForm
from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.filings.selectors import newest_first
from registrations.organisations.models import User

_CONTACT_PARTS = ("name", "address", "phone", "email")


def _text_field(label: str, autocomplete: str, **options: Any) -> forms.CharField:
    widget = forms.TextInput(attrs={"autocomplete": autocomplete})
    return forms.CharField(label=label, widget=widget, **options)


class ContactForm(ActionForm):
    # This maps a record's field to the form field that shows its errors, where the names differ.
    error_fields: ClassVar[dict[str, str]] = {
        "location.latitude": "latitude",
        "location.longitude": "longitude",
    }

    owner = _text_field("Company or person responsible", "organization")
    contact_name = _text_field("Contact person", "name")
    contact_address = _text_field(
        "Address", "street-address", help_text="Street, city, state and ZIP code."
    )
    contact_phone = _text_field("Phone", "tel")
    contact_email = forms.EmailField(
        label="E-mail (optional)", required=False, help_text="Never shown to the public."
    )

    @classmethod
    def initial_contact(cls, record: Record) -> dict[str, Any]:
        """Return a record's owner and contact as initial data."""
        contact = {f"contact_{name}": record["contact"].get(name) for name in _CONTACT_PARTS}
        return {"owner": record["owner"], **contact}

    @classmethod
    def initial_for_user(cls, user: User, kind: str = "") -> dict[str, Any]:
        """Return initial data from the organisation's latest registration.

        The next registration nearly always has the same contact, and the same call sign if it is
        of the same kind.
        """
        own = newest_first().filter(organisation=user.organisation_id)
        same_kind = own.filter(kind=kind).first() if kind else None
        if same_kind:
            call_sign = same_kind.record.get("call_sign")
            return cls.initial_contact(same_kind.record) | {"call_sign": call_sign}
        if latest := own.first():
            return cls.initial_contact(latest.record)
        return cls.initial_contact(
            {"owner": user.organisation.name, "contact": {"email": user.email}}
        )

    def contact_payload(self) -> Record:
        contact = {name: self.cleaned_data[f"contact_{name}"] for name in _CONTACT_PARTS}
        return {"owner": self.cleaned_data["owner"], "contact": contact}

    def add_problems(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            self.add_error(self._field_for(problem.field or ""), problem.detail)

    def _field_for(self, path: str) -> str | None:
        """Return the form field for a dotted path in a record, such as "contact.phone"."""
        # The correction that resolves a claim has its fields under "changes".
        path = path.removeprefix("changes.")
        top = path.partition(".")[0]
        names = (
            self.error_fields.get(path),
            path.replace(".", "_"),
            self.error_fields.get(top),
            top,
        )
        return next((name for name in names if name in self.fields), None)
