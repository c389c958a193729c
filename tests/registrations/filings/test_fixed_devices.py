"""Registering a fixed TV bands device."""

import pytest

from registrations.core.errors import ForbiddenError, InvalidError
from registrations.filings.services.owner import amend, register, withdraw
from tests.support.world import FCC_IDS, MAST, away, contact, fixed_device

pytestmark = pytest.mark.usefixtures("certified")


def test_every_field_that_the_rule_asks_for_is_public(owner, client):
    device = register(fixed_device(fcc_id=" 2test-fixed"), by=owner).registration
    shown = client.get(f"/api/v1/registrations/{device.id}/").json()
    expected = fixed_device() | {"status": "active", "flags": [], "expires": None}
    assert {name: shown[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"fcc_id": "2TEST-OTHER"}, "fcc_id", "not a certified"),
        ({"fcc_id": "?"}, "fcc_id", "not an FCC ID"),
        ({"fcc_id": FCC_IDS["MODE_2"]}, "fcc_id", "as a Mode II device, not as a fixed"),
        ({"height_m": 30.1}, "height_m", "limit is 30 m"),
        ({"height_m": -1}, "height_m", "greater than or equal to 0"),
        ({"location": {"latitude": -0.2, "longitude": -78.5}}, "location", "outside the United"),
        ({"contact": contact()["contact"] | {"email": ""}}, "contact.email", "blank"),
    ],
)
def test_invalid_input_is_refused_with_its_field_and_cause(owner, client_of, change, field, cause):
    reply = client_of(owner).post(
        "/api/v1/registrations/", fixed_device(**change), "application/json"
    )
    (error,) = reply.json()["errors"]
    assert reply.status_code == 400
    assert error["field"] == field
    assert cause in error["detail"]


def test_a_device_that_moves_keeps_its_record(owner):
    first = register(fixed_device(), by=owner).registration
    again, created = register(fixed_device(away(1, start=MAST), serial_number="a7-4471"), by=owner)
    assert again.id == first.id
    assert again.record["version"] == 2
    assert not created


def test_a_device_belongs_to_one_organisation_until_it_is_withdrawn(owner, stranger):
    first = register(fixed_device(), by=owner).registration
    with pytest.raises(ForbiddenError, match=first.id):
        register(fixed_device(), by=stranger)
    theirs = register(fixed_device(serial_number="B-92"), by=stranger).registration
    with pytest.raises(InvalidError, match="another device"):
        amend(theirs.id, {"serial_number": "A7-4471"}, by=stranger)
    withdraw(first.id, by=owner)
    assert register(fixed_device(), by=stranger).created
