"""Write small files in the layout of WaveDB's public export."""

STATION = {
    "facility_id": "1",
    "latitude": "38.5",
    "longitude": "-98.5",
    "file_number": "0000000001",
    "channel": "26",
    "service_type": "DTV",
    "country_code": "USA",
    "state": "KS",
    "city": "HAYS",
    "callsign": "WAAA-TV",
    "height_agl": "269.4",
    "height_aat": "",
    "height_amsl": "569.4",
    "erp_kw": "339.7",
    "eirp_dbm": "87.461",
    "centre_frequency_hz": "545000000",
    "bandwidth_hz": "6000000.0",
    "antenna_rotation": "",
    "antenna_pattern": "",
}
LINKS = (
    "transmitter_latitude,transmitter_longitude,receiver_latitude,receiver_longitude,"
    "channel_number,callsign\n37.2,-98.3,37.2,-98.5,30,WLNK1\n"
)
BASES = "latitude,longitude,channel_number,callsign\n40.5,-100.5,22,WBAS1\n"


def stations(*changes):
    """Return the file of stations, with a row for each dictionary of changes to `STATION`."""
    rows = [STATION.keys(), *((STATION | each).values() for each in changes)]
    return "".join(",".join(row) + "\n" for row in rows)


def licensees(*ranges):
    rows = [f'Prairie {n},Prairie Mobile,"{each}"\n' for n, each in enumerate(ranges)]
    return "callsign,licensee_name,frequency_ranges\n" + "".join(rows)
