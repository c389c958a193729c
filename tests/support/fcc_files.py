"""Write small files in the FCC's formats, and run the commands that load them."""

import io
import json

from django.core.management import call_command

from tests.support.lms_dump import write_zip
from tests.support.world import CSV_HEADER


def run(command, *arguments):
    """Run a management command in this process, and return what it printed."""
    printed = io.StringIO()
    call_command(command, *map(str, arguments), stdout=printed, stderr=printed)
    return printed.getvalue()


def load(*arguments):
    return run("load", *arguments)


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_stations(path, count, first_country="US"):
    """Write a station CSV file that has ``count`` stations, called W1, W2 and so on."""
    rows = [
        f"W{n},{n},1,{first_country if n == 1 else 'US'},dts,26,38.5,-98.5,1,,,,0,,digital"
        for n in range(1, count + 1)
    ]
    return write(path, "\n".join([CSV_HEADER, *rows]))


def authorization(fcc_id, equipment_class="WGF", status="GI", date="01/15/2020"):
    """Return one row of an equipment authorization (EAS) file."""
    return {
        "fccid": fcc_id,
        "equipmentClass": equipment_class,
        "status": status,
        "statusDate": date,
    }


def write_eas(path, *rows):
    return write(path, json.dumps(rows))


def _row(table, key, call_sign, width, columns):
    """Return a ULS table's name and one line of it. ``columns`` maps indexes to values."""
    cells = [table, str(key), "", "", call_sign, *[""] * (width - 5)]
    for index, value in columns.items():
        cells[index] = str(value)
    return table, "|".join(cells) + "\r\n"


def _dms(degrees, hemispheres):
    """Return an angle as degrees, minutes, seconds and the letter of its hemisphere."""
    minutes, seconds = divmod(round(abs(degrees) * 3600, 1), 60)
    letter = hemispheres[1] if degrees < 0 else hemispheres[0]
    return int(minutes // 60), int(minutes % 60), f"{seconds:.1f}", letter


def licence(key, call_sign, service, *, status="A", name="", places=(), mhz=None, **options):
    """Return the ULS rows of one licence. The first place transmits to each of the others."""
    header = {2: options.get("file_number", ""), 5: status, 6: service, 8: "01/01/2001"}
    rows = [
        _row("HD", key, call_sign, 50, header | {43: options.get("acted", "")}),
        _row("EN", key, call_sign, 27, {5: "L", 7: name, 14: options.get("email", "")}),
        _row("EN", key, call_sign, 27, {5: "CL", 7: "Its Lawyers", 14: "lawyers@example.org"}),
    ]
    for number, (latitude, longitude) in enumerate(places, 1):
        position = dict(enumerate((*_dms(latitude, "NS"), *_dms(longitude, "EW")), 19))
        location_class = "T" if number == 1 else "R"
        rows.append(_row("LO", key, call_sign, 50, {7: location_class, 8: number} | position))
        if number > 1:
            rows.append(_row("PA", key, call_sign, 20, {7: 1, 8: 1, 9: number}))
    if mhz:
        band = {6: 1, 7: 1, 8: options.get("station_class", "FB2")} | dict(enumerate(mhz, 10))
        rows.append(_row("FR", key, call_sign, 28, band))
    return rows


def uls_tables(*licences):
    """Return the text of each file in a ULS download of these licences, by file name."""
    tables = {}
    for rows in licences:
        for table, line in rows:
            name = f"{table}.dat"
            tables[name] = tables.get(name, "") + line
    return tables


def write_uls(path, *licences, without=()):
    tables = {name: text for name, text in uls_tables(*licences).items() if name not in without}
    return write_zip(path, tables, "latin-1")
