"""The public look-up page."""

import pytest

from registrations.filings.services.owner import register
from tests.support.world import TOWER, microphones


def test_the_look_up_page_shows_each_channels_state(owner, client):
    register(microphones(points=[TOWER._asdict()]), by=owner)
    page = client.get("/channels/", {"lat": TOWER[0], "lon": TOWER[1], "device": "mode2"})
    states = {row.answer.channel: row.state for row in page.context["rows"]}
    expected = {24: "open", 25: "reduced", 26: "closed", 30: "timed", 36: "reserved"}
    assert {channel: states[channel] for channel in expected} == expected
    assert page.context["microphones"].reserved == (36, 38)


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("lat=51&lon=0", 400, "outside the United States"),
        ("lat=38&lon=-98&at=soon", 400, "a date and a time"),
        ("lat=45&lon=-110", 503, "No terrain"),
        ("lat=38&lon=−98&height=31", 200, "Every channel is closed"),
    ],
)
def test_the_look_up_page_explains_a_refusal(loaded, client, query, status, message):
    page = client.get(f"/channels/?{query}")
    assert page.status_code == status
    assert message in page.text
