"""The places that the 2010 order names."""

from protection.editions.figures import LandMobileArea, Observatory, OffshoreArea
from protection.geodesy import Position, degrees


def dms(north: tuple[int, int, float], west: tuple[int, int, float]) -> Position:
    """Return the position with these degrees, minutes and seconds north and west."""
    return Position(degrees(*north, "N"), degrees(*west, "W"))


# 90.303(a)
LAND_MOBILE_AREAS = (
    LandMobileArea("Boston, MA", Position(42.356778, -71.056444), (14, 16)),
    LandMobileArea("Chicago, IL", Position(41.874472, -87.6395), (14, 15)),
    LandMobileArea("Cleveland, OH", Position(41.497556, -81.830417), (14, 15)),
    LandMobileArea("Dallas/Fort Worth, TX", Position(32.785972, -96.793889), (16,)),
    LandMobileArea("Detroit, MI", Position(42.330028, -83.049083), (15, 16)),
    LandMobileArea("Houston, TX", Position(29.757444, -95.3605), (17,)),
    LandMobileArea("Los Angeles, CA", Position(34.054167, -118.242028), (14, 16, 20)),
    LandMobileArea("Miami, FL", Position(25.777333, -80.192), (14,)),
    LandMobileArea("New York, NY/NE NJ", Position(40.751778, -73.99375), (14, 15, 16)),
    LandMobileArea("Philadelphia, PA", Position(39.949556, -75.155444), (19, 20)),
    LandMobileArea("Pittsburgh, PA", Position(40.438667, -79.999778), (14, 18)),
    LandMobileArea("San Francisco/Oakland, CA", Position(37.777417, -122.412194), (16, 17)),
    LandMobileArea("Washington, DC/MD/VA", Position(38.897611, -77.008861), (17, 18)),
)

# 15.712(e), 74.709(e)
OFFSHORE_AREAS = (
    OffshoreArea(15, (Position(30.5, -92), Position(30.5, -96), Position(28, -98.5))),
    OffshoreArea(16, (Position(31, -86 - 2 / 3), Position(31, -95), Position(29.5, -96.5))),
    OffshoreArea(17, (Position(31, -86.5), Position(31.5, -94), Position(29.5, -96))),
    OffshoreArea(18, (Position(31, -87), Position(31, -95))),
)

# 15.712(h). The order prints Pie Town as in Arizona; its coordinates are in New Mexico.
OBSERVATORIES = (
    Observatory("Sugar Grove, WV", (dms((38, 30, 58), (79, 16, 48)),)),
    Observatory("Table Mountain, CO", (dms((40, 8, 2), (105, 14, 40)),)),
    Observatory("Allen Telescope Array", (dms((40, 49, 4), (121, 28, 24)),)),
    Observatory("Arecibo Observatory", (dms((18, 20, 46), (66, 45, 11)),)),
    Observatory("Green Bank Telescope", (dms((38, 25, 59), (79, 50, 24)),)),
    Observatory(
        "Very Large Array",
        (
            dms((33, 58, 22), (107, 24, 40)),
            dms((34, 14, 56), (107, 24, 40)),
            dms((34, 14, 56), (107, 48, 22)),
            dms((33, 58, 22), (107, 48, 22)),
        ),
    ),
    Observatory("VLBA Pie Town, NM", (dms((34, 18, 4), (108, 7, 7)),)),
    Observatory("VLBA Kitt Peak, AZ", (dms((31, 57, 22), (111, 36, 42)),)),
    Observatory("VLBA Los Alamos, NM", (dms((35, 46, 30), (106, 14, 42)),)),
    Observatory("VLBA Fort Davis, TX", (dms((30, 38, 6), (103, 56, 39)),)),
    Observatory("VLBA North Liberty, IA", (dms((41, 46, 17), (91, 34, 26)),)),
    Observatory("VLBA Brewster, WA", (dms((48, 7, 53), (119, 40, 55)),)),
    Observatory("VLBA Owens Valley, CA", (dms((37, 13, 54), (118, 16, 34)),)),
    Observatory("VLBA St. Croix, VI", (dms((17, 45, 31), (64, 35, 3)),)),
    Observatory("VLBA Hancock, NH", (dms((42, 56, 1), (71, 59, 12)),)),
    Observatory("VLBA Mauna Kea, HI", (dms((19, 48, 16), (155, 27, 29)),)),
)
