"""PAWS, the API and the page give one answer."""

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


def on_page(html):
    """By channel: its power at the start, and the local times of a broken schedule."""
    found = {}
    for channel, row in ROW.findall(html):
        power = re.search(r"([\d.]+) dBm EIRP", row)
        usable = re.search(r"(?s)Usable at [\d.]+ dBm:(.*?)</small>", row)
        times = re.findall(r"(\w{3}) (\d+:\d\d) ([ap])", usable[1]) if usable else []
        found[int(channel)] = (power and float(power[1]), times)
    return found


def as_on_page(its_spans, at, zone):
    power = its_spans[0][2] if its_spans and its_spans[0][0] == at else None
    moments = [moment.astimezone(zone) for span in its_spans for moment in span[:2]]
    broken = moments != [at, at + timedelta(hours=48)]
    return power, [(f"{m:%a}", f"{m:%-I:%M}", "ap"[m.hour >= 12]) for m in moments if broken]


@pytest.mark.parametrize(("world", "count"), [("small", 100), ("national", 1000)])
def test_at_random_places_and_times(world, count, owner, certified, client_of, clock, request):
    dice, client = random.Random(7545), client_of(owner)
    register(headend(), by=owner)
    hot_spots = [TOWER, HEADEND, THEATRE]
    if world == "national":
        data = request.getfixturevalue("data")
        load(data / "stations/stations_2014.csv", data / "terrain", data / "uls", "--force")
    nightly = [{"start": "2027-01-11T20:00", "end": "2027-01-12T02:00", "rrule": "FREQ=DAILY"}]
    register(microphones(channels=[*range(21, 37)]), by=owner)
    register(temporary_link(schedule=nightly, channel=33), by=owner)
    kinds = set()
    for number in range(count):
        place = away(dice.choice((1, 10, 120)) * dice.random(), number, dice.choice(hot_spots))
        while world == "national" and number % 5:
            if in_united_states(place := Position(dice.uniform(25, 49), dice.uniform(-125, -67))):
                break
        clock.move_to(at := NOW + timedelta(minutes=dice.randrange(70 * 24 * 60)))
        query = {"lat": place.latitude, "lon": place.longitude, "device": "mode2"}
        if fixed := number % 2:
            query |= {"device": "fixed", "height": dice.choice((2, 5, 30))}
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
        assert by_paws == {channel: its for channel, its in by_api.items() if its}
        zone = time_zone_at(place)
        expected = {channel: as_on_page(its, at, zone) for channel, its in by_api.items()}
        assert on_page(client.get("/channels/", query).text) == expected
        kinds |= {(power, bool(times)) for power, times in expected.values()}
    assert kinds >= {(None, False), (16, False), (20, False), (36, False), (20, True), (36, True)}
