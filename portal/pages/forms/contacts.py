from collections.abc import Iterable
from typing import Any, ClassVar

from django import forms

from portal.pages.forms.actions import ActionForm
from registrations.core.errors import Problem
from registrations.core.fields import Record
from registrations.filings.selectors import newest_first
from registrations.organisations.models import User

_CONTACT = ("name", "address", "phone", "email")


def _text(label: str, autocomplete: str, **options: Any) -> forms.CharField:
    widget = forms.TextInput(attrs={"autocomplete": autocomplete})
    return forms.CharField(label=label, widget=widget, **options)


class ContactForm(ActionForm):
    # The form's field for a record's, where the two differ.
    renamed: ClassVar[dict[str, str]] = {
        "location.latitude": "latitude",
        "location.longitude": "longitude",
    }

    owner = _text("Company or person responsible", "organization")
    contact_name = _text("Contact person", "name")
    contact_address = _text(
        "Address", "street-address", help_text="Street, city, state and ZIP code."
    )
    contact_phone = _text("Phone", "tel")
    contact_email = forms.EmailField(
        label="E-mail (optional)", required=False, help_text="Never shown to the public."
    )

    @classmethod
    def contact_of(cls, record: Record) -> dict[str, Any]:
        contact = {f"contact_{name}": record["contact"].get(name) for name in _CONTACT}
        return {"owner": record["owner"], **contact}

    @classmethod
    def initial_for_user(cls, user: User, kind: str = "") -> dict[str, Any]:
        """The next registration nearly always has the contact and call sign of the last."""
        ours = newest_first().filter(organisation=user.organisation_id)
        if alike := kind and ours.filter(kind=kind).first():
            return cls.contact_of(alike.record) | {"call_sign": alike.record.get("call_sign")}
        fresh = {"owner": user.organisation.name, "contact": {"email": user.email}}
        return cls.contact_of(last.record if (last := ours.first()) else fresh)

    def contact_payload(self) -> Record:
        contact = {name: self.cleaned_data[f"contact_{name}"] for name in _CONTACT}
        return {"owner": self.cleaned_data["owner"], "contact": contact}

    def add_problems(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            path = (problem.field or "").removeprefix("changes.")
            stem = path.partition(".")[0]
            names = (self.renamed.get(path), path.replace(".", "_"), self.renamed.get(stem), stem)
            self.add_error(next((n for n in names if n in self.fields), None), problem.detail)
