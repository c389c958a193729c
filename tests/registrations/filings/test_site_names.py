"""The name that a registrant gives a site is public, and has no bearing on what is protected."""

import pytest

from protection.editions import EDITIONS
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register
from registrations.filings.visibility import Audience, visible_record
from tests.support.world import MAST, away, fixed_device, headend, microphones
from tests.test_kinds import EXAMPLES


@pytest.mark.parametrize("kind", EXAMPLES)
def test_every_kind_takes_a_name_that_peers_keep_and_the_registry_finds(
    owner, certified, client, settings, kind
):
    settings.TVWS_EDITION = next(each.name for each in EDITIONS.values() if kind in each.kinds)
    registration = register(EXAMPLES[kind] | {"site_name": "<Elk> Hill"}, by=owner).registration
    assert Registration.parse_copy(registration.record)["site_name"] == "<Elk> Hill"
    assert "&lt;Elk&gt; Hill" in client.get(f"/registry/{registration.id}/").text
    query = {"q": "<elk> hill", "status": registration.status}
    (found,) = client.get("/api/v1/registrations/", query).json()["results"]
    assert found["site_name"] == "<Elk> Hill"
    assert visible_record(registration.record, Audience.REDACTED)["site_name"] == "(hidden)"


def test_a_name_does_not_make_a_second_registration(owner):
    first = register(headend(), by=owner).registration
    assert register(headend(site_name="Elk Hill"), by=owner) == (first, False)


def test_a_site_can_be_renamed_although_its_show_is_over(owner, clock):
    one_night = [{"start": "2027-01-11T19:00", "end": "2027-01-11T22:00"}]
    show = register(microphones(schedule=one_night), by=owner).registration
    clock.shift(7 * 24 * 3600)
    assert amend(show.id, {"site_name": "Barn"}, by=owner).record["site_name"] == "Barn"
    assert "site_name" not in amend(show.id, {"site_name": ""}, by=owner).record


def test_a_device_that_registers_again_without_a_name_keeps_its_own(owner, certified):
    register(fixed_device(site_name="Silo"), by=owner)
    moved = register(fixed_device(away(1, 0, MAST)), by=owner).registration
    assert moved.record["version"] == 2
    assert moved.record["site_name"] == "Silo"
