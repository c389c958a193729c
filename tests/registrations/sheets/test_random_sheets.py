"""Known registrations are written in random ordinary layouts and spellings, and read back.

Each sheet must give exactly its registrations, or be refused with a cause. Most must be read.
"""

import os
from datetime import date, datetime, time, timedelta
from random import Random

import pytest

from registrations.core.errors import InvalidError
from tests.support.calendars import local_times
from tests.support.sheets import GIVEN, results, sheet
from tests.support.workbooks import WRITERS, Formatted

SHEETS = int(os.environ.get("TVWS_TEST_SHEETS", 100))
CHANNEL_OF = {"WAAA-TV": 26, "WBBB": 30}
ADDRESS = "7 Office Street, Hays, KS 67601"


class Writer:
    """Writes one sheet. A group is some headings that stay together, and its cells for a row."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.pick = self.random.choice
        self.format = self.pick([*",,,;;\t\t|", *WRITERS])
        self.titles = self.pick([[], [], [["Sites for 2027"]], [["Engineering"], []]])
        self.groups = []

    def add(self, headings, cells):
        """Add a column that has one of these headings, which are between bars."""
        self.groups.append(([self.pick(headings.split("|"))], lambda site: [cells(site)]))

    def site(self):
        # These are arc seconds, 15 to 50 km north of the stations' contour.
        return {
            "north": self.random.randint(round(39.4 * 3600), round(39.7 * 3600)),
            "west": self.random.randint(round(98.3 * 3600), round(98.7 * 3600)),
            "name": self.pick(["Elk Hill", "Café Ridge", 'The "Barn"', "North; East", "A|B"]),
        }

    def add_contact(self):
        """Add the name and the contact, and return the address that the records should have."""
        self.add("Site Name|site_name|SITE NAME|Location name", lambda site: site["name"])
        if self.pick([True, False]):
            self.add(
                "Notes|Comments|Region", lambda site: self.pick(["", "Central", "new in 2019"])
            )
        if self.pick([True, False, False]):
            return GIVEN["address"]
        street = self.pick(
            [
                (["Address"], [ADDRESS]),
                (["Mailing Address"], [ADDRESS.replace(", H", "\nH")]),
                (["Street", "City", "State", "ZIP"], ["7 Office Street", "Hays", "KS", 67601]),
            ]
        )
        phone = self.pick(["785-555-0100", "(785) 555-0100", 7855550100])
        headings = [
            self.pick(["Company", "Owner"]),
            "Contact",
            *street[0],
            self.pick(["Phone", "Tel."]),
        ]
        self.groups.append((headings, lambda site: ["Elk TV", "Desk", *street[1], phone]))
        return ADDRESS

    def add_position(self):
        def parts(seconds):
            return [seconds // 3600, seconds // 60 % 60, seconds % 60]

        def both(spell):
            return lambda site: [*spell(site["north"], 1, "N"), *spell(site["west"], -1, "W")]

        def signed(seconds, sign, letter):
            return [sign * parts(seconds)[0], *parts(seconds)[1:]]

        def in_one(pattern):
            return both(lambda seconds, _, letter: [pattern.format(*parts(seconds), letter)])

        axes = self.pick(
            [["Latitude", "Longitude"], ["Lat", "Long"], ["LAT (NAD83)", "LON (NAD83)"]]
        )
        layouts = [
            (axes, both(lambda seconds, sign, _: [round(sign * seconds / 3600, 6)])),
            (
                axes,
                both(lambda seconds, sign, _: [f"{sign * seconds / 3600:.6f}".replace(".", ",")]),
            ),
            (axes, both(lambda seconds, _, letter: [f"{seconds / 3600:.6f}° {letter}"])),
            (["Lat (N)", "Long (W)"], both(lambda seconds, *_: [round(seconds / 3600, 6)])),
            (axes, in_one(self.pick(["{}° {}' {}\" {}", "{}-{}-{} {}", "{3}{0} {1} {2}"]))),
            (axes, in_one(self.pick(["{}{:02}{:02}{}", "{}d{}m{}s{}", "{}:{}:{}.0{}"]))),
            ([axes[0], "", "", axes[1], "", ""], both(signed)),
            (["Lat Deg", "Min", "Sec", "Long Deg", "Min", "Sec"], both(signed)),
            (
                ["Lat D", "Lat M", "Lat S", "N/S", "Lon D", "Lon M", "Lon S", "E/W"],
                both(lambda seconds, _, letter: [*parts(seconds), letter]),
            ),
            (
                ["Coordinates"],
                lambda site: [f"{site['north'] / 3600:.6f}, -{site['west'] / 3600:.6f}"],
            ),
        ]
        self.groups.append(self.pick(layouts))

    def content(self, sites):
        self.random.shuffle(self.groups)
        header = [heading for headings, _ in self.groups for heading in headings]
        rows = [[cell for _, cells in self.groups for cell in cells(site)] for site in sites]
        rows.insert(self.random.randrange(len(rows) + 1), [])
        if self.format in WRITERS:
            return WRITERS[self.format]([*self.titles, header, *rows])
        shown = [[getattr(cell, "shown", cell) for cell in row] for row in rows]
        encoding = self.pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        return sheet(shown, header, above=self.titles, encoding=encoding, delimiter=self.format)


def receive_sites(writer, sites):
    separator = writer.pick([", ", " ", " / ", " & ", "\n", "; "])
    spell = writer.pick([str, str.lower, lambda each: each[:4], lambda each: f"{each} (PBS)"])
    writer.add(
        "Call Sign|Station|Stations Received|Call Letters",
        lambda site: separator.join(map(spell, site["stations"])),
    )
    if writer.pick([True, False]):
        writer.add(
            "RF Ch|Channel",
            lambda site: ", ".join(str(CHANNEL_OF[each]) for each in site["stations"]),
        )
    for site in sites:
        site["stations"] = writer.random.sample(sorted(CHANNEL_OF), writer.pick([1, 1, 2]))
        yield [
            {"received_call_sign": each, "channel": CHANNEL_OF[each]} for each in site["stations"]
        ]


def fixed_devices(writer, sites):
    writer.add("FCC ID|fcc_id|FCC Identifier", lambda site: "2TEST-FIXED")
    writer.add(
        "Serial Number|S/N|Serial #",
        lambda site: Formatted(site["serial"], "0000000", f"{site['serial']:07}"),
    )
    in_feet = writer.pick(
        [
            (["Height (ft)"], lambda feet: [feet]),
            (["Height (')"], lambda feet: [feet]),
            (
                ["Antenna height"],
                lambda feet: [writer.pick(["{} ft", "{}'", "{} feet"]).format(feet)],
            ),
            (["Height AGL"], lambda feet: [Formatted(feet, '0" ft"', f"{feet} ft")]),
            (["Height", "Units"], lambda feet: [feet, "ft"]),
            (["Height (m)"], lambda feet: [round(feet * 0.3048, 3)]),
        ]
    )
    writer.groups.append((in_feet[0], lambda site: in_feet[1](site["feet"])))
    for number, site in enumerate(sites):
        site |= {"serial": 40_913 + 7919 * number, "feet": writer.random.randint(5, 98)}
        yield [
            {"serial_number": f"{site['serial']:07}", "height_m": round(site["feet"] * 0.3048, 3)}
        ]


def microphones(writer, sites):
    writer.add("Call Sign|License", lambda site: "WAAA")
    add_channels(writer)
    add_times(writer)
    for site in sites:
        day = date(2027, 2, 1) + timedelta(days=writer.random.randrange(200))
        start = datetime.combine(day, time(writer.random.randint(13, 21), writer.pick([0, 30])))
        end = start + timedelta(minutes=writer.pick([60, 150, 210]))
        weeks = writer.pick([1, 1, 3])
        first = writer.random.randint(14, 34)
        site |= {"start": start, "end": end, "weeks": weeks, "channels": [first, first + 1]}
        shifts = (timedelta(weeks=each) for each in range(weeks))
        times = [f"{start + each:%m-%d %H:%M} to {end + each:%m-%d %H:%M}" for each in shifts]
        yield [{"channels": site["channels"], "schedule": times}]


def add_channels(writer):
    def listed(pattern, separator):
        def cell(site):
            khz = (
                470_000 + 6000 * (each - 14) + 25 * writer.random.randint(5, 235)
                for each in site["channels"]
            )
            return separator.join(pattern.format(khz=each, mhz=each / 1000) for each in khz)

        return cell

    def as_range(site):
        lower = 470 + 6 * (site["channels"][0] - 14)
        return writer.pick(["{}-{} MHz", "{}.000 to {}.000"]).format(lower, lower + 12)

    writer.add(
        *writer.pick(
            [
                ("Channels|TV Channels", lambda site: "{}, {}".format(*site["channels"])),
                ("Channels", lambda site: "Ch {}-{}".format(*site["channels"])),
                ("Frequencies|Freq (MHz)", listed("{mhz:.3f}", writer.pick([", ", ",", " ", "/"]))),
                ("Frequencies", listed("{khz}", writer.pick([",", "; "]))),
                ("Frequencies", listed("Lead\tEW 500 G4\t{mhz:.3f} MHz", "\n")),
                ("Frequencies|Frequency range", as_range),
            ]
        )
    )


def add_times(writer):
    day = writer.pick(
        ["%Y-%m-%d", "%-m/%-d/%Y", "%m/%d/%y", "%b %-d, %Y", "%a %d %B %Y", "%d-%b-%y"]
    )
    clock = writer.pick(["%H:%M", "%-I:%M %p", "%-I:%M%P", "%H%M", "%H:%M:%S"])
    # The site is in Central time.
    hours, zone = writer.pick([(0, ""), (0, ""), (1, "Eastern"), (-2, "PT")])

    def written(moment, pattern):
        return (moment + timedelta(hours=hours)).strftime(pattern)

    def last(site):
        return site["start"] + timedelta(weeks=site["weeks"] - 1)

    def repeat(site):
        return writer.pick(["", "No"] if site["weeks"] == 1 else ["Weekly", "every week"])

    def until(site):
        return written(last(site), day) * (site["weeks"] > 1)

    def start(site, pattern):
        return written(site["start"], pattern)

    def end(site, pattern=clock):
        return written(site["end"], pattern)

    both = f"{day} {clock}"
    layouts = [
        (["Start", "End", "Until"], lambda site: [start(site, both), end(site, both), until(site)]),
        (
            ["Date", "Start", "End", "Last day"],
            lambda site: [start(site, day), start(site, clock), end(site), until(site)],
        ),
        (
            ["Date", "Time", "Repeat until"],
            lambda site: [start(site, day), f"{start(site, clock)}-{end(site)}", until(site)],
        ),
        (
            ["Start Date", "End Date", "Start Time", "End Time"],
            lambda site: [
                start(site, day),
                until(site) or end(site, day),
                start(site, clock),
                end(site),
            ],
        ),
    ]
    writer.groups.append(writer.pick(layouts))
    writer.add("Repeat|Recurrence", repeat)
    if zone and writer.pick([True, False]):
        writer.add("Time Zone|TZ", lambda site: zone)
    elif zone:
        writer.titles = [*writer.titles, [f"All times are {zone}"]]


@pytest.mark.exhaustive
@pytest.mark.sqlite_only
@pytest.mark.parametrize(
    ("kind", "add_own_columns"),
    [
        ("mvpd_receive_site", receive_sites),
        ("fixed_device", fixed_devices),
        ("licensed_lpas", microphones),
    ],
)
def test_random_sheets_give_exactly_their_registrations_or_a_cause(
    owner, second_station, certified, kind, add_own_columns
):
    refusals = {}
    for seed in range(SHEETS):
        writer = Writer(f"{kind} {seed}")
        sites = [writer.site() for _ in range(writer.pick([1, 2, 4]))]
        address = writer.add_contact()
        writer.add_position()
        expected = [
            (site, fields)
            for site, own in zip(sites, list(add_own_columns(writer, sites)), strict=True)
            for fields in own
        ]
        try:
            found = results(writer.content(sites), by=owner, kind=kind, **GIVEN)
        except InvalidError as error:
            refusals[seed] = str(error)
            continue
        if errors := [error["detail"] for each in found for error in each.errors]:
            refusals[seed] = errors[0]
            continue
        assert len(found) == len(expected), seed
        for result, (site, fields) in zip(found, expected, strict=True):
            record = result.record
            position = record.get("location") or record["points"][0]
            degrees = {"latitude": site["north"] / 3600, "longitude": -site["west"] / 3600}
            assert position == pytest.approx(degrees, abs=2e-6), seed
            assert record["site_name"] == site["name"], seed
            assert record["contact"]["address"] == address, seed
            if "schedule" in record:
                record["schedule"] = local_times(record["schedule"])
            assert {name: record[name] for name in fields} == fields, seed
    print(f"{kind}: {SHEETS - len(refusals)} of {SHEETS} were read. Refused: {refusals}")
    assert all(refusals.values())
    assert len(refusals) <= 0.05 * SHEETS, refusals
