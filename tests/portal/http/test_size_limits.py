import json

import pytest
from django.test import Client

from portal.http import size_limits


@pytest.mark.parametrize("route", ["/api/v1/registrations/", "/paws"])
@pytest.mark.parametrize(
    ("body", "limit"),
    [
        ('{"a":' * 51 + "1" + "}" * 51, "50 levels"),
        ("[" * 100_000, "50 levels"),
        (" " * 1_000_001, "1,000,000 bytes"),
    ],
    ids=["deep", "far deeper", "long"],
)
def test_the_refusal_of_a_body_names_the_limit(stranger, client_of, route, body, limit):
    assert limit in client_of(stranger).post(route, body, content_type="application/json").text


def test_fifty_levels_are_allowed_and_no_more():
    deepest_allowed = json.loads("[" * 50 + "]" * 50)
    size_limits.require_shallow(deepest_allowed)
    with pytest.raises(RecursionError):
        size_limits.require_shallow([deepest_allowed])


@pytest.mark.parametrize("route", ["/api/v1/imports/", "/sheets/"])
def test_a_huge_upload_is_refused_unread(home, route):
    reply = Client().post(route, CONTENT_LENGTH=str(10**10))
    assert reply.status_code == 413
    assert "30,000,000 bytes" in reply.text
