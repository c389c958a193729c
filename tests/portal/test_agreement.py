"""PAWS, the API and the look-up page give the same answer."""

import random
import re
from datetime import datetime, timedelta

import pytest

from protection.geodesy import Position
from protection.jurisdiction import in_united_states, time_zone_at
from registrations.filings.services.owner import register
from tests.support import radio
from tests.support.fcc_files import load
from tests.support.world import (
    HEADEND,
    NOW,
    THEATRE,
    TOWER,
    away,
    headend,
    microphones,
    temporary_link,
)

ROW = re.compile(r'(?s)<tr id="channel-(\d+)">(.*?)</tr>')


def parse_page(html):
    """Return each channel's starting power, and its local times if its use is interrupted."""
    found = {}
    for channel, row in ROW.findall(html):
        power = re.search(r"([\d.]+) dBm EIRP", row)
        usable = re.search(r"(?s)Usable at [\d.]+ dBm:(.*?)</small>", row)
        times = re.findall(r"(\w{3}) (\d+:\d\d) ([ap])", usable[1]) if usable else []
        found[int(channel)] = (power and float(power[1]), times)
    return found


def expected_on_page(spans, at, zone):
    """Return what `parse_page` should find for a channel with these spans from the API."""
    power = spans[0][2] if spans and spans[0][0] == at else None
    moments = [moment.astimezone(zone) for span in spans for moment in span[:2]]
    is_interrupted = moments != [at, at + timedelta(hours=48)]
    if not is_interrupted:
        return power, []
    return power, [
        (f"{moment:%a}", f"{moment:%-I:%M}", "a" if moment.hour < 12 else "p") for moment in moments
    ]


def random_place_in_the_states(rng):
    while True:
        place = Position(rng.uniform(25, 49), rng.uniform(-125, -67))
        if in_united_states(place):
            return place


@pytest.mark.parametrize(
    ("world", "count"),
    [("small", 100), pytest.param("national", 1000, marks=pytest.mark.sqlite_only)],
)
@pytest.mark.exhaustive
def test_all_three_agree_at_random_places_and_times(
    world, count, owner, certified, client_of, clock, request
):
    rng = random.Random(7545)
    client = client_of(owner)
    register(headend(), by=owner)
    hot_spots = [TOWER, HEADEND, THEATRE]
    if world == "national":
        data = request.getfixturevalue("data")
        load(data / "stations/stations_2014.csv", data / "terrain", data / "uls", "--force")
    nightly = [{"start": "2027-01-11T20:00", "end": "2027-01-12T02:00", "rrule": "FREQ=DAILY"}]
    register(microphones(channels=[*range(21, 37)]), by=owner)
    register(temporary_link(schedule=nightly, channel=33), by=owner)
    seen = set()
    for number in range(count):
        place = away(rng.choice((1, 10, 120)) * rng.random(), number, rng.choice(hot_spots))
        # With national data, four places in five are anywhere in the country.
        if world == "national" and number % 5:
            place = random_place_in_the_states(rng)
        at = NOW + timedelta(minutes=rng.randrange(70 * 24 * 60))
        clock.move_to(at)
        query = {"lat": place.latitude, "lon": place.longitude, "device": "mode2"}
        fixed = number % 2 == 1
        if fixed:
            query |= {"device": "fixed", "height": rng.choice((2, 5, 30))}
            radio.send(client, radio.registration(place, query["height"]))
        reply = radio.send(
            client, radio.request("getSpectrum", "FIXED" if fixed else "MODE_2", place)
        )
        by_paws = radio.spans(reply["result"]["spectrumSpecs"])
        by_api = {
            each["channel"]: [
                [*map(datetime.fromisoformat, (span["start"], span["end"])), span["max_eirp_dbm"]]
                for span in each["schedule"]
            ]
            for each in client.get("/api/v1/channels/", query).json()["channels"]
        }
        assert by_paws == {channel: spans for channel, spans in by_api.items() if spans}
        zone = time_zone_at(place)
        expected = {channel: expected_on_page(spans, at, zone) for channel, spans in by_api.items()}
        assert parse_page(client.get("/channels/", query).text) == expected
        seen |= {(power, bool(times)) for power, times in expected.values()}
    # The sample must include closed channels, each power, and interrupted schedules.
    assert seen >= {(None, False), (16, False), (20, False), (36, False), (20, True), (36, True)}
