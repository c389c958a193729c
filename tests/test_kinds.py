"""Every kind of registration has each part that it needs. A failure says what to add, and where.

docs/architecture.md lists the same steps under "Adding a kind of registration".
"""

import json
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import pytest
from django.template.loader import get_template
from rest_framework import serializers
from rest_framework.fields import empty

from federation.wsdba.records import CARRIED_KINDS
from portal.pages.forms.kinds import FORMS
from protection.editions import EDITIONS
from registrations.core.fields import declared_fields
from registrations.filings import kinds
from registrations.filings.fields import EMAIL_PRIVACY, ContactFields
from registrations.filings.kinds import KINDS
from registrations.filings.kinds.base import Kind
from registrations.filings.models import (
    DERIVED_FIELDS,
    ENVELOPE,
    CopiedContactFields,
    Registration,
)
from registrations.filings.services.owner import amend, register
from registrations.runtime.engine import current_engine
from registrations.sheets.layouts import LAYOUTS
from tests.support import world

ROOT = Path(__file__).parent.parent
# A valid input for each kind, in the small world of tests/support/world.py.
EXAMPLES = {
    example["kind"]: example
    for example in (
        world.headend(),
        world.headend(kind="translator_receive_site", call_sign="K10ZZ"),
        world.microphones(),
        world.venue(),
        world.temporary_link(),
        world.fixed_device(),
        world.hospital(),
        world.service_area(),
    )
}
# The WSDBA's XML format has no element for these kinds, so its peers never get them.
NOT_IN_WSDBA = {"wmts", "licensee_600mhz"}

every_kind = pytest.mark.parametrize("name", KINDS)


def subclasses_of(base):
    for each in base.__subclasses__():
        yield each
        yield from subclasses_of(each)


def fields_within(field):
    """Yield the field, and every field that is nested in it."""
    yield field
    if isinstance(field, serializers.Serializer):
        for each in field.fields.values():
            yield from fields_within(each)
    elif hasattr(field, "child"):
        yield from fields_within(field.child)


def test_every_named_subclass_of_kind_is_listed():
    for module in iter_modules(kinds.__path__):
        import_module(f"{kinds.__name__}.{module.name}")
    for each in subclasses_of(Kind):
        if "name" in vars(each):
            assert type(KINDS.get(each.name)) is each, (
                f"Add {each.__name__}() to KINDS in registrations/filings/kinds/__init__.py, "
                "under a name that no other kind has."
            )


@pytest.mark.parametrize(
    ("listed", "where"),
    [
        pytest.param(
            set().union(*(edition.kinds for edition in EDITIONS.values())),
            "the `kinds` of an edition in protection/editions/",
            id="editions",
        ),
        pytest.param(FORMS, "FORMS in portal/pages/forms/kinds.py", id="forms"),
        pytest.param(LAYOUTS, "LAYOUTS in registrations/sheets/layouts.py", id="sheets"),
        pytest.param(
            CARRIED_KINDS | NOT_IN_WSDBA,
            "the types in federation/wsdba/records.py, or else NOT_IN_WSDBA in this file",
            id="wsdba",
        ),
        pytest.param(EXAMPLES, "EXAMPLES in this file", id="examples"),
    ],
)
def test_each_list_of_kinds_is_complete(listed, where):
    missing = KINDS.keys() - listed
    assert not missing, f"Add {sorted(missing)} to {where}."
    unknown = set(listed) - KINDS.keys()
    assert not unknown, f"Remove {sorted(unknown)} from {where}, or add it to KINDS."


@every_kind
def test_a_kind_has_its_templates(name):
    needed = [f"registry/kinds/{name}.html"]
    if form := FORMS.get(name):
        stem = form.template_stem
        needed += [f"register/{stem}.html", f"register/{stem}_preview.html"]
    missing = [each for each in needed if not (ROOT / "templates" / each).exists()]
    assert not missing, f"Add {missing} under templates/."
    for each in needed:
        get_template(each)


@every_kind
def test_a_kind_is_documented(name):
    text = (ROOT / "docs/registering.md").read_text()
    assert f"| `{name}` |" in text, f"Add {name} to the table of kinds in docs/registering.md."


@pytest.mark.parametrize("edition", EDITIONS)
def test_the_register_page_links_to_exactly_the_kinds_of_the_edition(
    home, client, settings, edition
):
    settings.TVWS_EDITION = edition
    page = client.get("/register/").text
    linked = {name for name in KINDS if f'"/register/{name}/"' in page}
    # A venue's card leads to a guide, and the guide leads to the form.
    expected = EDITIONS[edition].kinds - {"event_venue"}
    assert linked - {"event_venue"} == expected, (
        "Give each kind a card in templates/parts/tasks.html, shown in the editions that have it."
    )


@every_kind
def test_a_record_can_hold_all_the_input(name):
    kind = KINDS[name]
    stored = declared_fields(kind.record_serializer).keys()
    sent = declared_fields(kind.input_serializer)
    lost = {name for name, field in sent.items() if not field.write_only} - stored
    assert not lost, f"Add {sorted(lost)} to the kind's record_serializer."
    clashing = declared_fields(kind.input_serializer).keys() & {*ENVELOPE, *DERIVED_FIELDS}
    assert not clashing, f"Rename {sorted(clashing)}. Every record uses that name already."


@every_kind
def test_a_copy_keeps_every_field_of_the_contact(name):
    contact = declared_fields(KINDS[name].record_serializer)["contact"]
    names = {*contact.fields, *declared_fields(ContactFields)}
    lost = names - declared_fields(CopiedContactFields).keys()
    assert not lost, (
        f"Add {sorted(lost)} to CopiedContactFields in registrations/filings/models.py."
    )


@every_kind
def test_no_default_is_computed(name):
    for field in fields_within(KINDS[name].input_serializer()):
        assert not callable(field.default) or field.default in (empty, list, dict), (
            f"Give {field.field_name} a constant default, or set it in the kind's `check`. "
            "A record does not store a value that equals the default."
        )


def test_the_api_schema_describes_every_kind(db, client):
    schemas = json.loads(client.get("/api/v1/schema/").content)["components"]["schemas"]
    for component in ("NewRegistration", "Registration"):
        assert schemas[component]["discriminator"]["mapping"].keys() == KINDS.keys()
    for reference in schemas["Registration"]["discriminator"]["mapping"].values():
        missing = DERIVED_FIELDS - schemas[reference.rpartition("/")[2]]["properties"].keys()
        assert not missing, f"Describe {sorted(missing)} in the schema of a record, in portal/api/."


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_kind_can_be_registered_shown_amended_and_copied(
    owner, certified, client_of, settings, name
):
    settings.TVWS_EDITION = next(each.name for each in EDITIONS.values() if name in each.kinds)
    client = client_of(owner)
    registration = register(EXAMPLES[name], by=owner).registration
    record = registration.record

    assert register(EXAMPLES[name], by=owner) == (registration, False)
    assert Registration.parse_copy(record) == record, (
        "Declare every field that `check` adds in the kind's record_serializer, or peers lose it."
    )
    derived = KINDS[name].derived_fields(record, current_engine())
    assert derived.keys() <= set(DERIVED_FIELDS), (
        "List the kind's derived fields in DERIVED_FIELDS in registrations/filings/models.py."
    )
    fetched = client.get(f"/api/v1/registrations/{registration.id}/").json()
    assert amend(registration.id, fetched, by=owner).record == record

    page = f"/registry/{registration.id}/"
    for url in (f"/register/{name}/", f"/sheets/{name}.csv", page, f"{page}amend/"):
        assert client.get(url).status_code == 200, url
    download = client.get("/registry/", {"format": "geojson", "status": registration.status})
    assert [each["properties"]["id"] for each in json.loads(download.getvalue())["features"]] == [
        registration.id
    ]


def test_the_help_for_an_email_address_names_each_kind_that_publishes_it():
    public = [name for name, kind in KINDS.items() if "email" in kind.public_contact]
    assert public == ["fixed_device", "wmts"], f"Update this text too: {EMAIL_PRIVACY}"
