"""Registering a temporary broadcast auxiliary link."""

from datetime import timedelta

import pytest

from registrations.core.errors import ConflictError, InvalidError
from registrations.filings.services.owner import amend, register, renew
from registrations.filings.services.scheduled import lapse_expired
from tests.support.answers import channel_at, is_free, mail_to
from tests.support.world import NOW, THEATRE, away, temporary_link

IN_USE = NOW + timedelta(hours=14)


def schedule_until(end, **more):
    return [{"start": "2027-01-11T19:00", "end": end, **more}]


@pytest.mark.parametrize(("channel", "azimuth", "km"), [(30, 90, 80), (30, 270, 8), (31, 90, 20)])
def test_a_link_closes_its_keyhole_while_it_is_in_use(owner, channel, azimuth, km):
    register(temporary_link(), by=owner)
    inside = away(km - 0.05, azimuth, THEATRE)
    outside = away(km + 0.05, azimuth, THEATRE)
    assert not is_free(inside, channel, IN_USE)
    assert is_free(outside, channel, IN_USE)
    answer = channel_at(inside, channel)
    assert [(s.start.hour, s.end.hour) for s in answer.schedule] == [(12, 1), (4, 12)]
    assert "in use from Mon 11 Jan 19:00" in answer.reasons[0].detail


def test_a_link_never_moves_the_reserved_channels(owner):
    register(temporary_link(channel=36), by=owner)
    assert "15.712(f)(2)" in [reason.rule for reason in channel_at(THEATRE, 36, IN_USE).reasons]


@pytest.mark.parametrize(
    ("schedule", "expires"),
    [
        (schedule_until("2027-02-10T19:00"), "2027-02-11T01:00:00Z"),
        (schedule_until("2027-01-11T22:00", rrule="FREQ=DAILY"), "2027-02-10T04:00:00Z"),
        (schedule_until("2027-01-11T22:00", rrule="FREQ=DAILY;COUNT=30"), "2027-02-10T04:00:00Z"),
    ],
)
def test_a_link_expires_with_its_last_use_within_720_hours(owner, schedule, expires):
    link = register(temporary_link(schedule=schedule), by=owner).registration
    assert link.record["expires"] == expires


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"schedule": schedule_until("2027-02-10T19:01")}, "up to 720 hours"),
        (
            {"schedule": schedule_until("2027-01-11T22:00", rrule="FREQ=DAILY;COUNT=31")},
            "must end by 10 Feb",
        ),
        ({"schedule": [{"start": "2027-01-01T01:00", "end": "2027-01-01T02:00"}]}, "nothing would"),
        ({"transmitter": THEATRE._asdict()}, "no direction"),
        ({"transmitter": {"latitude": 37, "longitude": 98}}, "beyond the reach"),
        ({"channel": 37}, "cannot be registered"),
    ],
)
def test_an_impossible_link_is_refused_with_the_cause(owner, change, cause):
    with pytest.raises(InvalidError, match=cause):
        register(temporary_link(**change), by=owner)


def test_a_link_can_be_extended_but_not_renewed_and_then_lapses(owner, clock):
    link = register(temporary_link(), by=owner).registration
    link = amend(link.id, {"schedule": schedule_until("2027-01-12T22:00")}, by=owner)
    assert link.record["expires"] == "2027-01-13T04:00:00Z"
    with pytest.raises(ConflictError, match="anew"):
        renew(link.id, by=owner)
    clock.shift(timedelta(days=2))
    lapse_expired()
    assert "needs a new registration" in mail_to(owner)[0]
