"""Prints a sheet of made-up headends, ten stations each: ``python -m … ROWS``.

Each row is eligible by the stations of the home that TVWS_HOME names.
"""

import csv
import os
import sys
from collections.abc import Iterator
from itertools import islice

import django

from benchmarks.engine import places
from protection.geodesy import Position

_CONTACT = ["Made-up Cable", "Chief engineer", "1 Example Street, Hays, KS 67601", "785-555-0100"]
_HEADINGS = ["Owner", "Contact", "Address", "Phone", "Latitude", "Longitude", "Station", "RF"]


def rows(count: int) -> Iterator[list[object]]:
    from registrations.filings.eligibility import nearby_stations
    from registrations.runtime.engine import current_engine

    engine = current_engine()
    for place in places(count):
        site = Position(*(round(each, 5) for each in place))
        eligible = [each for each in nearby_stations(site, engine) if each.eligible]
        for each in eligible[:10] if eligible[9:] else ():
            yield [*_CONTACT, *site, each.call_sign, each.channel]


def main(count: int) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    django.setup()
    csv.writer(sys.stdout).writerows([_HEADINGS, *islice(rows(count), count)])


main(int(sys.argv[1]))
