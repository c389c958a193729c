"""Where the rule applies: the United States and its territories, with their coastal waters."""

import math
import threading
from functools import cache, lru_cache
from importlib.resources import files
from itertools import product
from zoneinfo import ZoneInfo

import shapely
import tzfpy
from shapely.geometry.base import BaseGeometry

from protection.geodesy import Position

COUNTRIES = frozenset({"US", "PR", "VI", "GU", "MP", "AS"})
# Neighbouring time zones are simplified separately, which leaves slivers between them.
_SLIVER_DEG = 0.002
_BUILD_LOCK = threading.Lock()
# A prepared shape builds its index as it is used, and two threads at once corrupt the heap.
_QUERY_LOCK = threading.Lock()


class OutsideJurisdictionError(Exception):
    """A refusal of a position that is outside the United States."""


def territory() -> BaseGeometry:
    """Return the outline of the United States and its waters, in (longitude, latitude).

    Run predicates such as ``intersects`` on the outline only in this module, under `_QUERY_LOCK`.
    """
    # Joining the zones is slow, so the lock makes threads that start together do it only once.
    with _BUILD_LOCK:
        return _joined_time_zones()


@cache
def _time_zone_names() -> list[str]:
    """Return the names of the time zones of the United States and its territories."""
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    return [row[2] for row in rows if row[0] in COUNTRIES]


@cache
def _time_zone_outline(name: str) -> BaseGeometry:
    outline = shapely.make_valid(shapely.from_geojson(tzfpy.get_tz_polygon_geojson(name)))
    shapely.prepare(outline)
    return outline


@cache
def _joined_time_zones() -> BaseGeometry:
    """Build the national outline as the union of the country's time zones."""
    joined = (
        shapely.union_all([_time_zone_outline(name) for name in _time_zone_names()])
        .buffer(_SLIVER_DEG, join_style="mitre")
        .buffer(-_SLIVER_DEG, join_style="mitre")
    )
    shapely.prepare(joined)
    return joined


def in_united_states(position: Position) -> bool:
    """Return whether the position is in a state, a territory or their coastal waters."""
    if _is_inland(position.latitude // 1, position.longitude // 1):
        return True
    with _QUERY_LOCK:
        return bool(shapely.intersects_xy(territory(), position.longitude, position.latitude))


@lru_cache(maxsize=4096)
def _is_inland(south: float, west: float) -> bool:
    """Return whether a whole square degree is in the United States.

    The cached result settles most positions without taking the lock.
    """
    if not (-90 <= south < 90 and -180 <= west < 180):
        return False
    square = shapely.box(west, south, west + 1, south + 1)
    name = tzfpy.get_tz(west + 0.5, south + 0.5)
    with _QUERY_LOCK:
        # Most squares lie in one time zone, which loads in 0.01 s where the nation takes 0.3 s.
        if name in _time_zone_names() and _time_zone_outline(name).contains_properly(square):
            return True
        return territory().contains_properly(square)


def reaches_united_states(area: BaseGeometry) -> bool:
    """Return whether any part of an area, in (longitude, latitude), is in the United States."""
    with _QUERY_LOCK:
        return territory().intersects(area)


@cache
def square_degrees() -> list[Position]:
    """Return the middle of each square degree that has any of the United States or its waters."""
    corners = set()
    for part in shapely.get_parts(territory()):
        west, south, east, north = map(math.floor, part.bounds)
        corners |= set(product(range(south, north + 1), range(west, min(east, 179) + 1)))
    return [
        Position(south + 0.5, west + 0.5)
        for south, west in sorted(corners)
        if reaches_united_states(shapely.box(west, south, west + 1, south + 1))
    ]


def require_united_states(position: Position) -> None:
    """Raise `OutsideJurisdictionError`, with a hint if possible, for a position abroad."""
    if in_united_states(position):
        return
    raise OutsideJurisdictionError(
        f"{position.latitude:.5f}, {position.longitude:.5f} is outside the United States, "
        f"its territories and their coastal waters.{_likely_fix(*position)}"
    )


def _likely_fix(latitude: float, longitude: float) -> str:
    """Return a hint if a common typing mistake explains a position abroad, or an empty string."""
    west = "West longitudes are negative: did you mean {longitude:.5f}?"
    pair = "{latitude:.5f}, {longitude:.5f}"
    swapped = "Are the latitude and longitude swapped"
    signs = f"Check the minus signs: did you mean {pair}?"
    corrections = (
        (Position(latitude, -abs(longitude)), west),
        (Position(longitude, latitude), f"{swapped}? Try {pair}."),
        (
            Position(abs(longitude), -abs(latitude)),
            f"{swapped}, and a minus sign missing? Try {pair}.",
        ),
        (Position(-latitude, longitude), signs),
        (Position(-latitude, -longitude), signs),
        (Position(latitude, -longitude), signs),
    )
    for corrected, hint in corrections:
        if in_united_states(corrected):
            return " " + hint.format(**corrected._asdict())
    return ""


def time_zone_at(position: Position) -> ZoneInfo:
    return ZoneInfo(tzfpy.get_tz(position.longitude, position.latitude) or "UTC")
