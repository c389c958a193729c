"""The made-up world that most tests use: one TV station on flat ground in central Kansas.

Functions such as `headend` and `microphones` return a valid registration of one kind, as the API
receives it. Their keyword arguments replace its fields.
"""

from datetime import UTC, datetime

import numpy as np
import rasterio
from pyproj import Geod

from protection.geodesy import Position
from protection.stations import Station

TOWER = Position(38.5, -98.5)
GROUND_M = 300
# The tests' clock stands at 6 in the morning on a Monday in Kansas.
NOW = datetime(2027, 1, 11, 12, tzinfo=UTC)
# The FCC's program puts the contour of 339.7 kW at 269.4 m, on a digital UHF channel, here.
CONTOUR_KM = 83.13

CSV_HEADER = (
    "call_sign,facility_id,site_number,country,service,channel,latitude,longitude,"
    "erp_kw,rcamsl_m,rcagl_m,haat_m,rotation_deg,pattern,modulation"
)
STATION_CSV = f"{CSV_HEADER}\nWAAA-TV,1,1,US,full_power,26,38.5,-98.5,339.7,569.4,,,0,,digital\n"


def away(km, azimuth_deg=90, start=TOWER):
    """Return the position at a distance and bearing, without using the product's geometry."""
    longitude, latitude, _ = Geod(ellps="GRS80").fwd(
        start.longitude, start.latitude, azimuth_deg, km * 1000
    )
    return Position(latitude, longitude)


def station(call_sign="WAAA-TV", channel=26, at=TOWER, **fields):
    defaults = {"facility_id": 1, "erp_kw": 339.7, "rcamsl_m": GROUND_M + 269.4}
    return Station(call_sign=call_sign, channel=channel, **at._asdict(), **(defaults | fields))


def write_geotiff(path, heights=None, west=-102, north=42, step=0.1, crs="EPSG:4326", **options):
    """Write a terrain file. By default it is flat, and covers Kansas."""
    heights = np.full((70, 70), GROUND_M, np.int16) if heights is None else heights
    shape = {"height": heights.shape[0], "width": heights.shape[1], "dtype": heights.dtype}
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(
        path, "w", driver="GTiff", count=1, crs=crs, transform=transform, **shape, **options
    ) as raster:
        raster.write(heights, 1)
    return path


def contact():
    return {
        "owner": "Prairie Cable",
        "contact": {
            "name": "Chief engineer",
            "address": "1 Example Street, Hays, KS 67601",
            "phone": "(785) 555-0100",
            "email": "private@example.org",
        },
    }


# The headend is 30 km beyond the contour, due north of the tower, so its keyhole points due south.
HEADEND = away(CONTOUR_KM + 30, 0)
THEATRE = away(150, 180)


def headend(at=HEADEND, **fields):
    reception = {"location": at._asdict(), "received_call_sign": "WAAA-TV", "channel": 26}
    return {"kind": "mvpd_receive_site", **contact(), **reception, **fields}


def microphones(**fields):
    return {
        "kind": "licensed_lpas",
        **contact(),
        "call_sign": "WAAA",
        "points": [THEATRE._asdict()],
        "channels": [30, 31],
        "schedule": [
            {"start": "2027-01-11T19:00", "end": "2027-01-11T22:00", "rrule": "FREQ=DAILY"}
        ],
        **fields,
    }


MAST = away(200, 90)
FCC_IDS = {"FIXED": "2TEST-FIXED", "MODE_1": "2TEST-ONE", "MODE_2": "2TEST-TWO"}


def fixed_device(at=MAST, **fields):
    device = {"fcc_id": FCC_IDS["FIXED"], "serial_number": "A7-4471", "height_m": 12}
    return {"kind": "fixed_device", **contact(), **device, "location": at._asdict(), **fields}


def temporary_link(**fields):
    return {
        "kind": "temporary_bas",
        **contact(),
        "call_sign": "WAAA",
        "location": THEATRE._asdict(),
        "transmitter": away(5, 90, THEATRE)._asdict(),
        "channel": 30,
        "schedule": [{"start": "2027-01-11T19:00", "end": "2027-01-11T22:00"}],
        **fields,
    }


# At the theatre every channel is vacant, so 36 and 38 are the reserved pair.
FIRST_NIGHT = "2027-02-10"


def venue(day=FIRST_NIGHT, **fields):
    return {
        "kind": "event_venue",
        **contact(),
        "venue": "Prairie Playhouse",
        "points": [THEATRE._asdict()],
        "channels": [30, 31],
        "microphones": {"30": 6, "31": 8, "36": 8, "38": 8},
        "schedule": [{"start": f"{day}T19:00", "end": f"{day}T22:00", "rrule": "FREQ=DAILY"}],
        "certified": True,
        **fields,
    }


FAR_HEADEND = away(CONTOUR_KM + 100, 0)


def far_headend(commenced="2027-01-01", **fields):
    """Return a headend that is over 80 km beyond the contour, and so asks for a waiver."""
    waiver = {"commenced": commenced, "justification": "No other signal reaches the county."}
    return headend(FAR_HEADEND, waiver=waiver, **fields)


def square(centre=THEATRE, degrees=0.1):
    """Return a GeoJSON polygon that reaches ``degrees`` from its centre in each direction."""
    north, east = centre
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[east + x * degrees, north + y * degrees] for x, y in corners]
    return {"type": "Polygon", "coordinates": [ring]}


def calendar():
    """Return an iCalendar file with one weekly event, one of whose dates is excluded."""
    lines = [
        *("BEGIN:VCALENDAR", "VERSION:2.0", "BEGIN:VEVENT", "UID:1", "SUMMARY:Café Revue"),
        "DTSTART;TZID=America/Chicago:20270305T193000",
        "DTEND;TZID=America/Chicago:20270306T010000",
        "RRULE:FREQ=WEEKLY;BYDAY=FR,SA;COUNT=6",
        "EXDATE;TZID=America/Chicago:20270312T193000",
        *("END:VEVENT", "END:VCALENDAR", ""),
    ]
    return "\r\n".join(lines).encode()


def _ring(km, corners):
    """Return the corners of a regular polygon around the theatre."""
    places = (away(km, 360 * each / corners, THEATRE) for each in range(corners))
    return [{name: round(value, 5) for name, value in each._asdict().items()} for each in places]


def hospital(**fields):
    named = {"facility": "Prairie Hospital", "facility_address": "2 Example Street, Hays, KS"}
    return {"kind": "wmts", **contact(), **named, "perimeter": _ring(0.3, 4), **fields}


def service_area(**fields):
    licence = {"call_sign": "WQZZ100", "blocks": ["C"], "commenced": "2019-08-17"}
    return {"kind": "licensee_600mhz", **contact(), **licence, "perimeter": _ring(150, 8), **fields}
