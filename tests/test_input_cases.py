"""Each file of the reference cases, which release 0.1.0 misread or refused, gives its right result.

The sites are in New Mexico, on Mountain time.
"""

from zoneinfo import ZoneInfo

import pytest

from protection.geodesy import Position, distance_km
from registrations.filings.validation.calendars import schedule_from
from tests.support.calendars import protected_spans
from tests.support.fcc_files import load
from tests.support.sheets import results

DENVER = ZoneInfo("America/Denver")
STAGE = Position(34.20364, -104.15686)
SUMNER = (34.47194, -104.24556)
THREE_SITES = [(*SUMNER, "KENW"), (34.60139, -104.39111, "KVIH-TV"), (34.59861, -105.20833, "KOBR")]
KENW, KVIH = (*SUMNER, "KENW"), (*SUMNER, "KVIH-TV")
REFUSED = None


def shows(hours, *days):
    return [f"{day} {hours}" for day in days]


EVENING = shows("19:30 3:00:00", "03-05")
FRIDAYS = shows("19:30 3:00:00", "03-05", "03-12", "03-19", "03-26")
# Each calendar's times are a start and a length. An ellipsis stands for later ones.
CALENDARS = {
    "01-custom-zone-eastern": shows("17:30 3:00:00", "03-05"),
    "01-custom-zone-mountain": EVENING,
    "08-allday-exchange-east": shows("00:00 1 day, 0:00:00", "03-06", "03-13", "03-20", "03-27"),
    "08-allday-exchange-exdate-east": ["03-05 00:00 2 days, 0:00:00", "03-08 00:00 1 day, 0:00:00"],
    "08-allday-exchange-moved-east": ["03-05 00:00 4 days, 0:00:00"],
    "08-allday-until-utc-midnight": shows(
        "00:00 1 day, 0:00:00", "03-06", "03-13", "03-20", "03-27"
    ),
    "09-rdate-moved-matinee": shows("19:00 3:00:00", "03-05", "03-06", "03-07"),
    "09-stale-sequence": shows("19:30 3:00:00", "03-06"),
    "09-this-and-future": [
        *shows("14:00 2:00:00", "03-05", "03-12"),
        *shows("19:00 2:00:00", "03-19", "03-26", "04-02"),
    ],
    "09-x-wr-timezone-floating": shows("19:30 2:00:00", "03-05"),
    "09-x-wr-timezone-utc-repeat": shows(
        "09:00 1:00:00",
        *("01-17", "01-24", "01-31", "02-07", "02-14", "02-21", "02-28"),
        *("03-07", "03-14", "03-21", "03-28"),
    ),
    "15-byhour": [*shows("09:00 3:00:00", "01-17", "01-24"), ...],
    "15-display-zone-no-definition": shows("17:30 3:00:00", "03-05"),
    "15-empty-rrule": EVENING,
    "15-old-1999-event": EVENING,
    "15-old-birthday": [*EVENING, "06-02 00:00 1 day, 0:00:00"],
    "15-old-reminder": EVENING,
    "15-outlook-yearly": [*EVENING, "11-25 08:00 4:00:00"],
    "15-since-1998": [*shows("09:00 3:00:00", "01-17", "01-24"), ...],
    "15-trailer": EVENING,
}
RECEIVE_SITES = {
    "02-several-in-cell.xlsx": [KENW, KVIH] * 3 + [KENW] * 2,
    "02-two-calls.csv": [KENW, KVIH] * 5 + [KVIH, KENW],
    "03-dms-bare-min-sec.csv": THREE_SITES,
    "03-merged-dms-lastcol.xlsx": THREE_SITES,
    "03-merged-dms-onerow.xlsx": THREE_SITES,
    "03-merged-dms.xlsx": THREE_SITES,
    # In eastern New Mexico, NAD 83 is about 0.3″ north and 1.9″ west of NAD 27.
    "10-datum-col.csv": [(34.47203, -104.24608, "KENW")],
    "10-nad27-title.csv": [(34.47203, -104.24608, "KENW")],
    "12-hidden-row.xlsx": THREE_SITES,
    "13-far.xls": [*THREE_SITES, REFUSED],
    "17-dms-cols-NS.csv": [KENW],
    "17-dms-short.csv": [KENW],
    "17-format-last-row.xlsx": THREE_SITES,
    "17-merged-owner-down.xlsx": THREE_SITES,
    "17-merged-site-down.xlsx": [KENW, KVIH],
    "17-plain.ods": THREE_SITES,
    "17-styles.csv": [KENW] * 13,
    "17-tabs-contacts.xlsx": THREE_SITES,
    "17-west-heading.csv": [KENW],
}
CHANNELS = {
    "04-frequency-range.csv": [[22, 23, 24, 25], list(range(14, 37))],
    "05-frequency-khz-commas.csv": [[22, 26]],
    "05-frequency-models.csv": [[22]] * 4,
    "16-frequency-wsm.csv": [[22, 26]],
    "16-frequency-wwb.csv": [[22, 24]],
}
TIMES = {
    "06-time-range-as-offset.csv": [shows("19:00 3:00:00", "03-05", "03-06", "03-07")] * 2,
    "07-weekly-end-date.csv": [FRIDAYS],
    "10-tz-column.csv": [shows("19:30 2:00:00", "03-05")],
    "12-time-no-pm.csv": [shows("07:30 3:00:00", "03-05")],
    "17-date-start-end.csv": [EVENING],
    "17-repeat-words.csv": [
        EVENING,
        EVENING,
        shows("19:30 3:00:00", *(f"0{month}-05" for month in range(3, 10))),
        [*shows("19:30 3:00:00", "03-05", "03-08", "03-09"), ...],
        FRIDAYS,
    ],
    "17-times.csv": [
        *([each] for each in shows("19:30 3:00:00", "03-05", "03-06")),
        *(["03-07 19:00 3:00:00"], ["03-08 19:30 3:00:00"], ["03-09 19:30 4:30:00"]),
        ["03-10 12:00 12:00:00"],
        *([each] for each in shows("19:30 3:00:00", "03-11", "03-12", "03-13")),
        *(["03-14 19:00 3:00:00"], ["03-15 19:30 1 day, 0:00:00"], ["03-16 09:00 8:00:00"]),
        *(["03-17 19:30 3:00:00"], ["03-18 19:00 3:00:00"], ["03-19 20:30 2:30:00"]),
        shows("19:00 3:00:00", "03-20", "03-21", "03-22"),
    ],
}
DEVICES = {
    "10-feet-format.xlsx": [("A1", 7.62)],
    "10-height-prime.csv": [("A1", 7.62)],
    "10-unit-col.csv": [("A1", 7.62)],
    "11-serial-zeros.csv": [("40913", 12), REFUSED, ("123456789012345", 12)],
    "11-serial-zeros.xlsx": [("0040913", 12), REFUSED, ("123456789012345", 12)],
    "17-heights.csv": [
        (f"A{at}", each) for at, each in enumerate([25, 7.62, 7.62, 7.62, 25, 12, 7.62])
    ],
}


@pytest.fixture
def folder(data):
    return data.parent / "cases" / "input"


@pytest.fixture
def records_of(data, folder, home, make_user, tmp_path):
    """Return a function that reads a case, with the stations that the cases name loaded."""
    header, *rows = (data / "stations/stations_2014.csv").read_text().splitlines()
    named = [row for row in rows if row.startswith(("KENW,", "KVIH-TV,", "KOBR,"))]
    (tmp_path / "stations.csv").write_text("\n".join([header, *named]))
    load(tmp_path / "stations.csv", data / "eas/made_up_authorizations.json")
    user = make_user("desk@example.org", "Pecos Valley Cable")

    def read(name, kind):
        return [each.record for each in results((folder / name).read_bytes(), by=user, kind=kind)]

    return read


def times_of(schedule, like):
    spans = protected_spans(schedule, DENVER)
    times = [f"{start.astimezone(DENVER):%m-%d %H:%M} {end - start}" for start, end in spans]
    return [*times[: len(like) - 1], ...] if ... in like and len(times) >= len(like) else times


def test_every_case_is_listed_here(folder):
    sheets = RECEIVE_SITES | CHANNELS | TIMES | DEVICES
    assert {each.name for each in folder.iterdir()} == {
        *sheets,
        *(f"{each}.ics" for each in CALENDARS),
    }


def test_calendars(folder, clock):
    for name, expected in CALENDARS.items():
        schedule = schedule_from((folder / f"{name}.ics").read_bytes(), STAGE)["schedule"]
        assert times_of(schedule, expected) == expected, name


def test_receive_sites(records_of):
    for name, expected in RECEIVE_SITES.items():
        for record, site in zip(records_of(name, "mvpd_receive_site"), expected, strict=True):
            assert bool(record) == bool(site), name
            if site:
                assert distance_km(Position(**record["location"]), Position(*site[:2])) < 0.005, (
                    name
                )
                assert record["received_call_sign"] == site[2], name


def test_microphones(records_of):
    for name, expected in CHANNELS.items():
        assert [each["channels"] for each in records_of(name, "licensed_lpas")] == expected, name
    for name, expected in TIMES.items():
        for record, times in zip(records_of(name, "licensed_lpas"), expected, strict=True):
            assert times_of(record["schedule"], times) == times, name


def test_fixed_devices(records_of):
    for name, expected in DEVICES.items():
        records = records_of(name, "fixed_device")
        assert [
            each and (each["serial_number"], each["height_m"]) for each in records
        ] == expected, name
