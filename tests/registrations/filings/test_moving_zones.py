"""An amendment that moves a site into another time zone keeps its shows at their clock times."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from protection.geodesy import Position
from registrations.filings.services.owner import amend, register
from tests.support.answers import is_free
from tests.support.world import away, microphones, temporary_link

DENVER = Position(39.74, -104.99)
MOVES = [
    (microphones, {"points": [DENVER._asdict()]}),
    (temporary_link, {"location": DENVER._asdict(), "transmitter": away(5, 90, DENVER)._asdict()}),
]


def in_denver(clock):
    return datetime.fromisoformat(clock).replace(tzinfo=ZoneInfo("America/Denver"))


@pytest.mark.parametrize(("make", "changes"), MOVES)
def test_a_show_keeps_its_clock_time_to_its_last_night(owner, make, changes):
    # The last night starts at the very moment of UNTIL, in Kansas.
    nightly = {"rrule": "FREQ=DAILY;UNTIL=20270114T010000Z"}
    schedule = [{"start": "2027-01-11T19:00", "end": "2027-01-11T22:00", **nightly}]
    site = register(make(schedule=schedule), by=owner).registration
    amend(site.id, changes, by=owner)
    assert is_free(DENVER, 30, in_denver("2027-01-11T18:30"))
    assert not is_free(DENVER, 30, in_denver("2027-01-11T21:30"))
    assert not is_free(DENVER, 30, in_denver("2027-01-13T21:30"))


@pytest.mark.parametrize(("make", "changes"), MOVES)
def test_a_new_time_that_is_sent_with_an_offset_keeps_its_instant(owner, make, changes):
    site = register(make(), by=owner).registration
    schedule = [{"start": "2027-01-12T19:00-06:00", "end": "2027-01-12T22:00-06:00"}]
    amend(site.id, changes | {"schedule": schedule}, by=owner)
    assert not is_free(DENVER, 30, in_denver("2027-01-12T18:30"))
