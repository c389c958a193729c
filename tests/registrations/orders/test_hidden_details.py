"""The Commission has a removed record's personal details hidden from the public."""

import pytest
from django.test import Client
from django.urls import reverse

from registrations.core.errors import ConflictError
from registrations.filings.services.owner import amend, register
from registrations.orders.services import issue_directive, lift_directive
from registrations.proceedings.models import Proceeding
from registrations.proceedings.services import enter_grant
from tests.support.answers import faults, refused
from tests.support.commission import removal
from tests.support.screening import direct
from tests.support.world import headend, microphones, venue

DETAILS = ("Prairie Cable", "Chief engineer", "1 Example Street", "555-0100", "Earlier Name")


def details_shown(registration, client=None):
    """Return the personal details that any page, feed or download about the record shows."""
    client = client or Client()
    urls = [
        *(f"/registry/{registration.id}/{page}" for page in ("", "receipt/", "calendar.ics")),
        *(f"/api/v1/registrations/{registration.id}/{route}" for route in ("", "history/")),
        *(f"{url}?status=removed" for url in ("/registry/", "/api/v1/registrations/")),
        "/registry/?status=removed&format=csv",
        "/api/v1/proceedings/",
        "/directives/",
        *("/docket/", "/docket/?format=csv", reverse("docket_feed")),
        *(f"/docket/{each.id}/" for each in Proceeding.objects.all()),
    ]
    text = "".join(client.get(url).getvalue().decode() for url in urls)
    return [detail for detail in DETAILS if detail in text]


def is_found_by_name():
    found = Client().get("/api/v1/registrations/", {"status": "removed", "q": "Prairie Cable"})
    return bool(found.json()["results"])


@pytest.mark.parametrize("kind", [headend, microphones, venue])
def test_no_public_page_shows_them_until_the_directive_is_lifted(
    owner, commission, client_of, kind
):
    site = register(kind(owner="Earlier Name"), by=owner).registration
    amend(site.id, {"owner": "Prairie Cable"}, by=owner)
    direct("remove", site, by=commission)
    order = direct("hide_details", site, by=commission)
    assert details_shown(site) == []
    assert not is_found_by_name()
    assert details_shown(site, client_of(commission)) == list(DETAILS)
    assert faults() == []
    lift_directive(order.id, by=commission)
    assert details_shown(site) == list(DETAILS)
    assert is_found_by_name()


def test_a_record_that_protects_keeps_its_contact_public(owner, commission):
    site = register(headend(), by=owner).registration
    with refused(ConflictError, "remove the registration first"):
        issue_directive(removal(site) | {"kind": "hide_details"}, by=commission)
    order = direct("remove", site, by=commission)
    direct("hide_details", site, by=commission)
    lift_directive(order.id, by=commission)
    assert "Chief engineer" in details_shown(site)


def test_every_administrator_hides_them_and_bars_the_party(federation):
    with federation.alfa as alfa:
        site = register(headend(), by=alfa.owner).registration
    federation.sync()
    with federation.charlie as charlie:
        for kind in ("remove", "hide_details", "bar_party"):
            issue_directive(removal(site) | {"kind": kind}, by=charlie.commission)
    federation.sync()
    for each in federation:
        with each:
            assert details_shown(site) == []
            assert not is_found_by_name()
            later = register(microphones(), by=each.owner).registration
            assert [flag["code"] for flag in later.record["flags"]] == ["barred_party"]
            assert later.status == ("held" if each is alfa else "active")
            assert faults() == []


def test_an_amendment_still_on_notice_at_the_origin_does_not_show_them(federation):
    with federation.alfa as alfa:
        grant = {"file_number": "1", "registration": venue()}
        site = enter_grant(grant, by=alfa.commission)
        amend(site.id, {"microphones": {"30": 6, "31": 6, "36": 8, "38": 8}}, by=alfa.commission)
    federation.sync()
    with federation.charlie as charlie:
        for kind in ("remove", "hide_details"):
            issue_directive(removal(site) | {"kind": kind}, by=charlie.commission)
        assert details_shown(site) == []
