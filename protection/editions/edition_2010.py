"""The rule as the Second Memorandum Opinion and Order, FCC 10-174, left it."""

from protection.channels import TV_CHANNELS, Band
from protection.curves import Curve
from protection.editions.figures import (
    ContourLevel,
    DeviceClass,
    DeviceLimits,
    Edition,
    KeyholeLimits,
    LandMobileArea,
    Observatory,
    OffshoreArea,
    Separation,
)
from protection.geodesy import Position, degrees
from protection.stations import Modulation


def _at(north: tuple[int, int, int], west: tuple[int, int, int]) -> Position:
    return Position(degrees(*north, "N"), degrees(*west, "W"))


# 90.303(a)
_LAND_MOBILE_AREAS = (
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
_OFFSHORE_AREAS = (
    OffshoreArea(15, (Position(30.5, -92), Position(30.5, -96), Position(28, -98.5))),
    OffshoreArea(16, (Position(31, -86 - 2 / 3), Position(31, -95), Position(29.5, -96.5))),
    OffshoreArea(17, (Position(31, -86.5), Position(31.5, -94), Position(29.5, -96))),
    OffshoreArea(18, (Position(31, -87), Position(31, -95))),
)

# 15.712(h). The order prints Pie Town as in Arizona; its coordinates are in New Mexico.
_OBSERVATORIES = (
    Observatory("Sugar Grove, WV", (_at((38, 30, 58), (79, 16, 48)),)),
    Observatory("Table Mountain, CO", (_at((40, 8, 2), (105, 14, 40)),)),
    Observatory("Allen Telescope Array", (_at((40, 49, 4), (121, 28, 24)),)),
    Observatory("Arecibo Observatory", (_at((18, 20, 46), (66, 45, 11)),)),
    Observatory("Green Bank Telescope", (_at((38, 25, 59), (79, 50, 24)),)),
    Observatory(
        "Very Large Array",
        (
            _at((33, 58, 22), (107, 24, 40)),
            _at((34, 14, 56), (107, 24, 40)),
            _at((34, 14, 56), (107, 48, 22)),
            _at((33, 58, 22), (107, 48, 22)),
        ),
    ),
    Observatory("VLBA Pie Town, NM", (_at((34, 18, 4), (108, 7, 7)),)),
    Observatory("VLBA Kitt Peak, AZ", (_at((31, 57, 22), (111, 36, 42)),)),
    Observatory("VLBA Los Alamos, NM", (_at((35, 46, 30), (106, 14, 42)),)),
    Observatory("VLBA Fort Davis, TX", (_at((30, 38, 6), (103, 56, 39)),)),
    Observatory("VLBA North Liberty, IA", (_at((41, 46, 17), (91, 34, 26)),)),
    Observatory("VLBA Brewster, WA", (_at((48, 7, 53), (119, 40, 55)),)),
    Observatory("VLBA Owens Valley, CA", (_at((37, 13, 54), (118, 16, 34)),)),
    Observatory("VLBA St. Croix, VI", (_at((17, 45, 31), (64, 35, 3)),)),
    Observatory("VLBA Hancock, NH", (_at((42, 56, 1), (71, 59, 12)),)),
    Observatory("VLBA Mauna Kea, HI", (_at((19, 48, 16), (155, 27, 29)),)),
)

EDITION_2010 = Edition(
    name="2010",
    title="FCC 10-174 (2010)",
    paws_ruleset="FccTvBandWhiteSpace-2010",  # RFC 7545, section 9.1.2.1
    # 15.707(a), (b); 15.709(a); 15.712(f)(1). One watt into a 6 dBi antenna is 36 dBm.
    devices={
        DeviceClass.FIXED: DeviceLimits(
            channels=tuple(channel for channel in TV_CHANNELS if channel not in (3, 4)),
            max_eirp_dbm=36,
            adjacent_eirp_dbm=None,
            microphone_km=1.0,
        ),
        DeviceClass.MODE2: DeviceLimits(
            channels=tuple(channel for channel in TV_CHANNELS if channel >= 21),
            max_eirp_dbm=20,
            adjacent_eirp_dbm=16,
            microphone_km=0.4,
        ),
    },
    schedule_hours=48,  # 15.713(a)(1)
    recheck_hours=24,  # 15.711(b)(3)
    recheck_after_moving_m=100,  # 15.711(b)(3)(ii)
    location_accuracy_m=50,  # 15.711(b)
    max_antenna_m=30,  # 15.709(b)(2)
    max_ground_haat_m=76,  # 15.709(b)(2)
    # 15.712(a)(1)
    contour_levels={
        (Modulation.ANALOG, Band.LOW_VHF): ContourLevel(47, Curve.F50_50),
        (Modulation.ANALOG, Band.HIGH_VHF): ContourLevel(56, Curve.F50_50),
        (Modulation.ANALOG, Band.UHF): ContourLevel(64, Curve.F50_50),
        (Modulation.DIGITAL, Band.LOW_VHF): ContourLevel(28, Curve.F50_90),
        (Modulation.DIGITAL, Band.HIGH_VHF): ContourLevel(36, Curve.F50_90),
        (Modulation.DIGITAL, Band.UHF): ContourLevel(41, Curve.F50_90),
    },
    # 15.712(a)(2)
    tv_separations=(
        (10, Separation(14.4, 0.74)),
        (3, Separation(8.0, 0.1)),
        (0, Separation(6.0, 0.1)),
    ),
    # 15.707(a), 15.712(f)(2)
    reserved_below=range(36, 13, -1),
    reserved_above=range(38, 52),
    microphone_channels=tuple(channel for channel in TV_CHANNELS if channel >= 7),  # 15.713(h)(9)
    venue_notice_days=30,  # 15.713(h)(9)
    microphones_per_channel=(6, 8),  # 15.713(h)(9)(vi)
    receive_site=KeyholeLimits("15.712(b)", 30, arc=Separation(80, 20), circle=Separation(8, 2)),
    max_outside_contour_km=80,  # 15.713(c)(2)
    waiver_days=90,  # Paragraph 23 of the order
    bas_link=KeyholeLimits("15.712(c)", 30, arc=Separation(80, 20), circle=Separation(8, 2)),
    land_mobile_area=Separation(134, 131),  # 15.712(d)
    land_mobile_base=Separation(54, 51),  # 15.712(d)
    land_mobile_area_radius_km=80,  # 90.305(a)
    land_mobile_areas=_LAND_MOBILE_AREAS,
    offshore_areas=_OFFSHORE_AREAS,
    observatory_km=2.4,  # 15.712(h)
    observatories=_OBSERVATORIES,
)
