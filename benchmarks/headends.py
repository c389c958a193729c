"""Print a sheet of made-up headends, ten stations each: `python -m benchmarks.headends ROWS`.

Each row is eligible, given the stations of the home that TVWS_HOME names.
"""

import csv
import os
import sys
from collections.abc import Iterator
from itertools import islice

import django

from benchmarks.inputs import random_places
from protection.geodesy import Position

_STATIONS_AT_A_SITE = 10
_CONTACT = ["Made-up Cable", "Chief engineer", "1 Example Street, Hays, KS 67601", "785-555-0100"]
_HEADINGS = ["Owner", "Contact", "Address", "Phone", "Latitude", "Longitude", "Station", "RF"]


def rows(count: int) -> Iterator[list[object]]:
    from registrations.filings.eligibility import nearby_stations
    from registrations.runtime.engine import current_engine

    engine = current_engine()
    for place in random_places(count):
        site = Position(*(round(each, 5) for each in place))
        eligible = [each for each in nearby_stations(site, engine) if each.eligible]
        if len(eligible) < _STATIONS_AT_A_SITE:
            continue
        for station in eligible[:_STATIONS_AT_A_SITE]:
            yield [*_CONTACT, *site, station.call_sign, station.channel]


def main(count: int) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    csv.writer(sys.stdout).writerows([_HEADINGS, *islice(rows(count), count)])


main(int(sys.argv[1]))
