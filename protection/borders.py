"""The distance to Canada and to Mexico, to within about 40 km."""

from itertools import pairwise

from protection.geodesy import Position, gap_to_segment_km, km_per_degree

NEIGHBOURS = {"CA": "Canadian", "MX": "Mexican"}

# Each line follows a border through (latitude, longitude) corners.
_BORDERS = {
    "CA": (
        (
            *((48.5, -124.8), (48.3, -123.3), (49, -123.1), (49, -110), (49, -95.2)),
            *((48.6, -93), (48, -89.5), (48.3, -88.4), (46.5, -84.4), (45.3, -82.5)),
            *((43, -82.4), (42.1, -83.1), (41.7, -82.6), (42.8, -79), (43.5, -79.2)),
            *((43.6, -76.8), (45, -74.8), (45, -71.5), (46.4, -70.1), (47.45, -69.2)),
            *((47.1, -67.8), (45.7, -67.8), (44.8, -66.9)),
        ),
        (
            (69.7, -141),
            (60.3, -141),
            (58.9, -137.5),
            (59.8, -135.5),
            (56.1, -130.1),
            (54.7, -130.6),
            (54.6, -133),
        ),
    ),
    "MX": (
        (
            *((32.5, -117.1), (32.7, -114.7), (31.3, -111.1), (31.3, -108.2), (31.8, -108.2)),
            *((31.8, -106.5), (30.6, -104.9), (29.6, -104.4), (29, -103.2), (29.8, -102.4)),
            *((29.7, -101.4), (27.5, -99.5), (26.4, -99.1), (25.9, -97.1)),
        ),
    ),
}


def distance_to_border_km(position: Position, country: str) -> float:
    """Return about how far the position is from this neighbour's border."""
    latitude_km, longitude_km = km_per_degree(position.latitude)

    def offset(corner: tuple[float, float]) -> complex:
        north_deg = corner[0] - position.latitude
        east_deg = corner[1] - position.longitude
        return complex(north_deg * latitude_km, east_deg * longitude_km)

    return min(
        gap_to_segment_km(0, start, end)
        for line in _BORDERS[country]
        for start, end in pairwise(map(offset, line))
    )
