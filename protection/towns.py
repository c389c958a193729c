"""Describe a position by its nearest town, from the Postal Service's towns in zipcodes."""

import math
from collections import defaultdict
from functools import cache
from statistics import median

import numpy as np

from protection.geodesy import Position, azimuth_of, offset_of
from protection.planes import Floats

_DIRECTIONS = (
    *("north", "northeast", "east", "southeast"),
    *("south", "southwest", "west", "northwest"),
)
# A town's position is known no better than this, so a nearer place gets no direction.
_NEAR_KM = 3


def describe_place(position: Position) -> str:
    """Return words such as “12 km north of Fort Sumner, NM”."""
    names, latitudes, longitudes = _towns()
    degrees_north = latitudes - position.latitude
    degrees_east = (longitudes - position.longitude + 180) % 360 - 180
    narrowing = math.cos(math.radians(position.latitude))
    nearest = int(np.argmin(np.hypot(degrees_north, degrees_east * narrowing)))
    offset = offset_of(position, centre=Position(latitudes[nearest], longitudes[nearest]))
    if abs(offset) < _NEAR_KM:
        return f"near {names[nearest]}"
    direction = _DIRECTIONS[round(azimuth_of(offset) / 45) % len(_DIRECTIONS)]
    return f"{abs(offset):,.0f} km {direction} of {names[nearest]}"


@cache
def _towns() -> tuple[list[str], Floats, Floats]:
    """Return the towns' names, latitudes and longitudes. A town is amid its ZIP codes."""
    # zipcodes is slow to load, and most commands name no town.
    import zipcodes

    latitudes = defaultdict(list)
    longitudes = defaultdict(list)
    # Asking for the whole list at once would keep 90 MB of it in memory.
    for first_digit in "0123456789":
        for code in zipcodes.similar_to(first_digit):  # type: ignore[no-untyped-call]
            has_position = bool(float(code["lat"] or 0))
            # The other types belong to firms and to the armed forces.
            if has_position and code["active"] and code["zip_code_type"] in ("STANDARD", "PO BOX"):
                name = f"{code['city']}, {code['state']}"
                latitudes[name].append(float(code["lat"]))
                longitudes[name].append(float(code["long"]))
    return (
        list(latitudes),
        np.array([median(each) for each in latitudes.values()]),
        np.array([median(each) for each in longitudes.values()]),
    )
