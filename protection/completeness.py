"""Judge whether a list of TV stations is national, and has the stations across each border.

No file says whether it is whole. A whole one has a transmitter near each of the long-standing
sites in ``data/tv_sites.csv``, and every service and channel. docs/service.md gives the method.
"""

import csv
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from protection.geodesy import Position, km_per_degree
from protection.stations import Service

# Stations move between nearby towers, so a transmitter this near to a site counts for it.
_SITE_RADIUS_KM = 35
# A whole list has at least this many of each. The 48 states had 1,750, 413 and 5,349 in 2014.
_FEWEST = (
    ("full power", (Service.FULL_POWER, Service.DTS), 1200),
    ("Class A", (Service.CLASS_A,), 150),
    ("low power and translator", (Service.LOW_POWER, Service.TRANSLATOR), 2500),
)
_CHANNELS_IN_USE = range(2, 37)


class Region(StrEnum):
    """A part of the United States that no other part's stations can reach."""

    MAINLAND = "the 48 states"
    ALASKA = "Alaska"
    HAWAII = "Hawaii"
    CARIBBEAN = "Puerto Rico and the Virgin Islands"
    MARIANAS = "Guam and the Northern Marianas"
    SAMOA = "American Samoa"


class TvSite(NamedTuple):
    """A place from which several stations have long broadcast."""

    name: str
    country: str
    position: Position
    # This is False for a minor site, whose few stations or translators may all close.
    is_market: bool


class Listed(NamedTuple):
    """The facts of one transmitter by which a list is judged."""

    country: str
    service: str
    channel: int
    latitude: float
    longitude: float


class Shortfalls(NamedTuple):
    """What a list of stations lacks."""

    # These are the sites with no transmitter near them.
    silent_sites: Sequence[TvSite] = ()
    # Each phrase names a service or some channels that the 48 states have too few of.
    scarcities: Sequence[str] = ()
    # These neighbours, "CA" and "MX", have no station at all.
    absent_countries: Sequence[str] = ()


def region_of(position: Position) -> Region:
    """Return the region of a position in or near the United States."""
    latitude, longitude = position
    if latitude > 50:
        return Region.ALASKA
    if latitude < 0:
        return Region.SAMOA
    if longitude > 0:
        return Region.MARIANAS
    if longitude < -140:
        return Region.HAWAII
    return Region.CARIBBEAN if latitude < 22 else Region.MAINLAND


@cache
def tv_sites() -> list[TvSite]:
    lines = files("protection").joinpath("data/tv_sites.csv").read_text("utf-8").splitlines()
    return [
        TvSite(
            row["name"],
            row["country"],
            Position(float(row["latitude"]), float(row["longitude"])),
            is_market=row["kind"] == "market",
        )
        for row in csv.DictReader(lines)
    ]


def shortfalls(listed: Sequence[Listed], off_the_air: Container[str] = ()) -> Shortfalls:
    """Return what the list lacks. The sites named in ``off_the_air`` need no transmitter."""
    by_country: Mapping[str, list[Listed]] = {
        country: [each for each in listed if each.country == country]
        for country in ("US", "CA", "MX")
    }
    absent = [country for country in ("CA", "MX") if not by_country[country]]
    silent = [
        site
        for country, transmitters in by_country.items()
        if country not in absent
        for site in _silent_sites(country, transmitters)
        if site.name not in off_the_air
    ]
    mainland = [
        each
        for each in by_country["US"]
        if region_of(Position(each.latitude, each.longitude)) is Region.MAINLAND
    ]
    return Shortfalls(silent, list(_scarcities(mainland)), absent)


def _silent_sites(country: str, transmitters: list[Listed]) -> Iterable[TvSite]:
    latitudes = np.array([each.latitude for each in transmitters])
    longitudes = np.array([each.longitude for each in transmitters])
    for site in tv_sites():
        if site.country == country:
            latitude_km, longitude_km = km_per_degree(site.position.latitude)
            north_km = (latitudes - site.position.latitude) * latitude_km
            east_km = (longitudes - site.position.longitude) * longitude_km
            if not (north_km**2 + east_km**2 <= _SITE_RADIUS_KM**2).any():
                yield site


def _scarcities(mainland: list[Listed]) -> Iterable[str]:
    counts = Counter(each.service for each in mainland)
    for name, services, fewest in _FEWEST:
        count = sum(counts[service] for service in services)
        if count < fewest:
            yield f"only {count:,} {name} transmitters"
    if unused := sorted(set(_CHANNELS_IN_USE) - {each.channel for each in mainland}):
        yield f"no station on {len(unused)} of the channels, such as {unused[0]}"
