"""The input that several benchmarks share."""

import random
import sys
from pathlib import Path

from benchmarks.administrators import reference_data
from protection.geodesy import Position
from protection.jurisdiction import in_united_states

CONTACT = {"name": "Chief engineer", "address": "Hays, KS 67601", "phone": "202-555-0100"}


def national_files() -> list[Path]:
    """Return the nation's stations of 2014 and its terrain, or exit if they are not here."""
    data = reference_data()
    if not data.is_dir():
        sys.exit(f"The benchmarks need the reference data in {data}. Set TVWS_TEST_DATA.")
    return [data / "stations" / "lms_rebuilt_2014.zip", data / "terrain"]


def random_places(count: int) -> list[Position]:
    """Return places spread evenly over the 48 states. They are the same on every run."""
    generator = random.Random(15712)
    places: list[Position] = []
    while len(places) < count:
        place = Position(generator.uniform(25, 49), generator.uniform(-125, -67))
        if in_united_states(place):
            places.append(place)
    return places
