"""The public registry's lists and detail pages."""

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from registrations.filings.services.owner import amend, register
from registrations.incumbents import terrain_store
from registrations.incumbents.changes import FORCE
from registrations.incumbents.services import StationSet, load
from tests.support.world import TOWER, headend, microphones, station


def test_history_shows_what_changed(owner, client):
    site = register(headend(), by=owner).registration
    amend(site.id, {"owner": "New Cable", "contact": {"email": "other@example.org"}}, by=owner)
    page = client.get(f"/registry/{site.id}/").text
    assert "Owner: from <del>Prairie Cable</del> to <ins>New Cable</ins>" in page
    assert "example.org" not in page


def test_markup_in_a_record_is_escaped(owner_client, owner):
    markup = "</script><img src=x>{0}"
    show = register(microphones(owner=markup, venue=markup), by=owner).registration
    amend(show.id, {"channels": [40]}, by=owner, reason=markup)
    load(StationSet(markup, [station(markup, licensee=markup)]))
    lookup = "/channels/?lat={}&lon={}".format(*TOWER)
    for url in ("/registry/", f"/registry/{show.id}/", "/stations/", "/stations/1-1/", lookup):
        page = owner_client.get(url).text
        assert "<img src=x>" not in page
        assert "&lt;img src=x&gt;{0}" in page


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("/registry/?q=prairie+HAYS", 2),
        ("/registry/?q=%25", 0),
        ("/registry/?q=waaa&channel=26", 1),
        ("/registry/?channel=x&page=9", 0),
        ("/stations/?q=waaa", 1),
        ("/stations/?q=%00", 0),
    ],
)
def test_the_registry_is_searchable(owner, client, url, count):
    register(headend(), by=owner)
    register(microphones(), by=owner)
    assert len(client.get(url).context["page"]) == count


def test_a_station_that_left_the_data_keeps_its_history(loaded, client):
    load(StationSet("later.csv", [station("WBBB", facility_id=2)]), consent=FORCE)
    page = client.get("/stations/1-1/")
    assert page.status_code == 410
    assert "Removed</strong> by an import of later.csv" in page.text


def test_the_registrys_pages_take_no_more_queries_for_more_records(owner):
    def query_counts():
        for url in ("/registry/", "/registry/?q=cable", f"/registry/{site.id}/"):
            # The first request fills the process's caches.
            Client().get(url)
            with CaptureQueriesContext(connection) as queries:
                Client().get(url)
            yield len(queries)

    site = register(headend(), by=owner).registration
    counts_with_one_record = list(query_counts())
    for number in range(10):
        register(headend(owner=f"Cable {number}"), by=owner)
    assert list(query_counts()) == counts_with_one_record


def test_a_stations_haat_is_computed_where_none_is_filed(loaded, client):
    assert "269.4 m above average terrain (computed" in client.get("/stations/1-1/").text
    described = client.get("/api/v1/stations/1-1/").json()
    assert (described["haat_m"], described["haat_computed"]) == (269.4, True)
    load(StationSet("filed", [station(haat_m=250)]))
    (described,) = client.get("/api/v1/stations/").json()["results"]
    assert (described["haat_m"], described["haat_computed"]) == (250, False)


def test_a_station_is_shown_without_its_haat_when_a_terrain_file_is_lost(loaded, client):
    terrain_store.keep_only([])
    terrain_store._map_into_memory.cache_clear()
    assert "not computable from what is loaded" in client.get("/stations/1-1/").text
    (described,) = client.get("/api/v1/stations/").json()["results"]
    assert (described["haat_m"], described["haat_computed"]) == (None, False)
