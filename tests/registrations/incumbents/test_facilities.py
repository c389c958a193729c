"""A request builds only the facilities that it shows."""

import pytest

from protection import facilities as zones
from registrations.claims.selectors import subject_title
from registrations.core.errors import NotFoundError
from registrations.incumbents import licences
from registrations.incumbents.facilities import get_facility, search_facilities
from registrations.incumbents.licences import FiledLicence, LicenceSet
from registrations.incumbents.models import Correction

LINK = {"channel": 30, "position": [37.2, -98.5], "transmitter": [37.2, -98.4]}
BASE_STATION = {"channel": 15, "position": [39.0, -97.0]}


@pytest.fixture
def built(home, monkeypatch):
    """Load 60 licences of two sites each, and return the ids of the zones that are built later."""
    filed = []
    for number in range(60):
        sites = {f"link-{number}": LINK, f"base-{number}": BASE_STATION}
        filed.append(FiledLicence(str(number), f"WL{number:02}", "", "TI", "Links Inc", "", sites))
    licences.load(LicenceSet("test", [], filed))
    ids = []

    def counting(zone_class):
        def build(source, *arguments):
            ids.append(source.id)
            return zone_class(source, *arguments)

        return build

    for name in ("ServiceZone", "KeyholeZone"):
        monkeypatch.setattr(zones, name, counting(getattr(zones, name)))
    return ids


@pytest.mark.parametrize("route", ["/facilities/", "/api/v1/facilities/"])
@pytest.mark.parametrize("facility_id", ["link-7", "base-7", "land-mobile-boston-ma"])
def test_one_facilitys_page_builds_only_that_facility(client, built, route, facility_id):
    assert client.get(f"{route}{facility_id}/").status_code == 200
    assert built == [facility_id]


def test_the_title_of_a_claim_builds_only_its_facility(built):
    assert subject_title("facility", "link-7") == "WL07, broadcast auxiliary link"
    assert built == ["link-7"]


def test_a_list_builds_only_the_page_that_it_shows(client, built):
    results = client.get("/api/v1/facilities/?q=links+mobile&page_size=2&offset=5").json()[
        "results"
    ]
    assert [each["id"] for each in results] == ["base-5", "base-6"]
    assert built == ["base-5", "base-6"]

    built.clear()
    page = client.get("/facilities/?q=links").context["page"]
    assert page.paginator.count == 120
    assert len(built) == len(page) < 120


def test_every_facility_that_is_listed_is_found_by_its_id(built):
    for listed in search_facilities(""):
        found = get_facility(listed.zone.source.id)
        assert found._replace(zone=None) == listed._replace(zone=None)


@pytest.mark.parametrize("facility_id", ["link-60", "7", "", 'link"7', "link\0", "é"])
def test_an_unknown_id_is_not_found_and_builds_nothing(built, facility_id):
    with pytest.raises(NotFoundError):
        get_facility(facility_id)
    assert built == []


def test_a_facility_that_a_correction_removed_is_not_found(built):
    Correction.objects.create(what="facility", key="link-7", claim="1", source_row=LINK, row=None)
    with pytest.raises(NotFoundError):
        get_facility("link-7")
    assert get_facility("base-7").channels == (15,)
