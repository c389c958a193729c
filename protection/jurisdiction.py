"""Where the rule applies: the United States and its territories, with their coastal waters."""

import math
import threading
from functools import cache, lru_cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import shapely
import tzfpy
from shapely.geometry.base import BaseGeometry

from protection.geodesy import Position

COUNTRIES = frozenset({"US", "PR", "VI", "GU", "MP", "AS"})
# Neighbouring time zones are simplified separately, which leaves slivers between them.
_SLIVER_DEG = 0.002
_JOINING = threading.Lock()
# A prepared shape builds its index as it is used, and two threads at once corrupt the heap.
_ASKING = threading.Lock()


class OutsideJurisdictionError(Exception):
    pass


def territory() -> BaseGeometry:
    """In (longitude, latitude). Test against it only through this module, which takes the lock."""
    # It takes seconds, so threads that start together make it once.
    with _JOINING:
        return _joined_time_zones()


@cache
def _joined_time_zones() -> BaseGeometry:
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    names = [row[2] for row in rows if row[0] in COUNTRIES]
    zones = shapely.make_valid(
        [shapely.from_geojson(tzfpy.get_tz_polygon_geojson(name)) for name in names]
    )
    joined = (
        shapely.union_all(zones)
        .buffer(_SLIVER_DEG, join_style="mitre")
        .buffer(-_SLIVER_DEG, join_style="mitre")
    )
    shapely.prepare(joined)
    return joined


def in_united_states(position: Position) -> bool:
    if _is_inland(position.latitude // 1, position.longitude // 1):
        return True
    with _ASKING:
        return bool(shapely.intersects_xy(territory(), position.longitude, position.latitude))


@lru_cache(maxsize=4096)
def _is_inland(south: float, west: float) -> bool:
    """Whether a whole square degree is, which settles most places without the lock."""
    if not math.isfinite(south + west):
        return False
    with _ASKING:
        return territory().contains_properly(shapely.box(west, south, west + 1, south + 1))


def reaches_united_states(area: BaseGeometry) -> bool:
    with _ASKING:
        return territory().intersects(area)


def require_united_states(position: Position) -> None:
    if in_united_states(position):
        return
    raise OutsideJurisdictionError(
        f"{position.latitude:.5f}, {position.longitude:.5f} is outside the United States, "
        f"its territories and their coastal waters.{_likely_fix(*position)}"
    )


def _likely_fix(latitude: float, longitude: float) -> str:
    swapped = " Are the latitude and longitude swapped"
    fixes = (
        (latitude, -abs(longitude), " West longitudes are negative: did you mean {1:.5f}?"),
        (longitude, latitude, swapped + "? Try {0:.5f}, {1:.5f}."),
        (
            abs(longitude),
            -abs(latitude),
            swapped + ", and a minus sign missing? Try {0:.5f}, {1:.5f}.",
        ),
        *(
            (
                north * latitude,
                east * longitude,
                " Check the minus signs: did you mean {0:.5f}, {1:.5f}?",
            )
            for north, east in ((-1, 1), (-1, -1), (1, -1))
        ),
    )
    return next((fix[2].format(*fix) for fix in fixes if in_united_states(Position(*fix[:2]))), "")


def time_zone_at(position: Position) -> ZoneInfo:
    return ZoneInfo(tzfpy.get_tz(position.longitude, position.latitude) or "UTC")
