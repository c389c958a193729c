"""A sample spreadsheet of cable headends, and helpers that upload it."""

import csv
import io

from registrations.sheets import services

HEADINGS = [
    *("owner", "contact_name", "address", "phone", "email"),
    *("latitude", "longitude", "received_call_sign", "channel"),
]
CONTACT_CELLS = [
    "Café Cable",
    "Chief engineer",
    "1 Example St, Amherst, MA 01002",
    "(785) 555-0100",
    "",
]
# These sites are about 30 km beyond the contour of WAAA-TV, to the north, the south and the east.
SITES = [("39.5125", "-98.5025"), ("37.4875", "-98.5025"), ("38.5025", "-97.2125")]
ROWS = [[*CONTACT_CELLS, *site, "WAAA-TV", "26"] for site in SITES]


def sheet(rows=ROWS, headings=HEADINGS, *, above=(), encoding="utf-8", **dialect):
    """Return the bytes of a CSV file. ``above`` holds rows to put before the headings."""
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([*above, headings, *rows])
    return text.getvalue().encode(encoding)


def changed(rows=ROWS, **cells):
    """Return the rows with these columns changed, each to a value or by a function of the old."""

    def new_value(heading, old):
        change = cells.get(heading, old)
        return change(old) if callable(change) else change

    return [[new_value(*cell) for cell in zip(HEADINGS, row, strict=True)] for row in rows]


def upload(
    content, *, by, kind="mvpd_receive_site", saving=False, begin=True, choices=None, **defaults
):
    """Upload a sheet, and process it as the worker would unless ``begin`` is false."""
    made = services.create_upload(
        content, name="a.csv", kind=kind, defaults=defaults, saving=saving, by=by, choices=choices
    )
    if begin:
        services.process_upload(made)
    return made


def results(content, **options):
    """Upload and process a sheet, and return the result of each row."""
    return list(upload(content, **options).results.all())


# The contact for the rows that give none.
GIVEN = dict(zip(services.DEFAULT_COLUMNS, [*CONTACT_CELLS[:4], "noc@example.org"], strict=True))


def typed(*lines):
    """Return a CSV file whose rows are these lines, with their cells between bars."""
    header, *rows = (line.split("|") for line in lines)
    return sheet(rows, header)
