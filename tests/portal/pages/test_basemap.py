"""The coasts, borders and counties behind every map."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

from django.test import Client

from portal.pages import basemap
from protection import shores


def test_pages_that_open_together_share_one_build_of_the_outlines():
    basemap._outlines.cache_clear()
    with (
        mock.patch.object(shores, "outlines", wraps=shores.outlines) as read_layer,
        ThreadPoolExecutor(4) as pool,
    ):
        first, *others = pool.map(Client().get, ["/map/outlines.json"] * 4)
    assert [call.args[0] for call in read_layer.call_args_list] == ["gshhs", "states", "countries"]
    assert [each.content for each in others] == [first.content] * 3
    roles = {each["properties"]["role"] for each in first.json()["features"]}
    assert roles == {"land", "lake", "states", "countries"}


def test_a_square_has_its_counties_by_name():
    counties = Client().get("/map/counties/36/-100.json").json()["features"]
    assert "Ellis, KS" in [each["properties"]["name"] for each in counties]
