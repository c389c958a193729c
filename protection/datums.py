"""Convert positions from NAD 27, which older station lists, peers and spreadsheets use."""

from functools import cache
from typing import TYPE_CHECKING

from protection.geodesy import Position

if TYPE_CHECKING:
    from pyproj import Transformer

# Each shift is the geocentric X, Y and Z, in metres, from the Clarke 1866 ellipsoid. In Hawaii,
# Puerto Rico and the Virgin Islands, what the FCC called NAD 27 was a local datum.
_CONTINENTAL_SHIFT = (-8, 160, 176)
_SHIFTS_BY_STATE = {
    "AK": (-5, 135, 172),
    "HI": (61, -285, -181),
    "PR": (11, 72, -101),
    "VI": (11, 72, -101),
}
_UNCONVERTED_TERRITORIES = ("GU", "MP", "AS")


def to_nad83(position: Position, state: str) -> Position:
    """Return a NAD 27 position in NAD 83. docs/data.md gives the error.

    One shift is used for a whole region, because pyproj does not ship the NADCON grids.
    """
    if state in _UNCONVERTED_TERRITORIES or abs(position.latitude) > 90:
        return position
    transformer = _transformer(*_SHIFTS_BY_STATE.get(state, _CONTINENTAL_SHIFT))
    longitude, latitude = transformer.transform(position.longitude, position.latitude)
    return Position(round(latitude, 6), round(longitude, 6))


@cache
def _transformer(x: int, y: int, z: int) -> "Transformer":
    # Imported here because few files need a conversion.
    from pyproj import Transformer

    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f"+step +proj=cart +ellps=clrk66 +step +proj=helmert +x={x} +y={y} +z={z} "
        "+step +inv +proj=cart +ellps=GRS80 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
