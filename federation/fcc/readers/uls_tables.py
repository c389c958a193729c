"""Stream the tables of a ULS dump, whose free text may hold line breaks and bars."""

import codecs
import re
from collections.abc import Callable, Container, Iterator, Mapping
from typing import IO

from federation.fcc.readers.base import FileError, ParsedFile
from federation.fcc.readers.lms_tables import Opener

Row = list[str]

# In every table, column 0 is the table's name and column 1 is the licence's key.
KEY = 1
# For each table, this gives the columns that a row must have and the columns that are read.
# The FCC adds and removes columns after those.
_WIDTHS = {"HD": (7, 44), "EN": (8, 15), "LO": (27, 27), "FR": (11, 12), "PA": (10, 10)}
_LONGEST_RECORD_BYTES = 1 << 20
_RECORD_START = re.compile(rb"[A-Z][A-Z0-9]\|\s*\d+\s*\|")


class HD:
    """The columns of the table of licence headers."""

    FILE_NUMBER = 2
    CALL_SIGN = 4
    STATUS = 5
    SERVICE = 6
    LAST_ACTION_DATE = 43


class EN:
    """The columns of the table of entities. The licensee has the type "L"."""

    TYPE = 5
    NAME = 7
    EMAIL = 14


class FR:
    """The columns of the table of frequencies."""

    LOCATION = 6
    ANTENNA = 7
    STATION_CLASS = 8
    LOWER_MHZ = 10
    UPPER_MHZ = 11


class LO:
    """The columns of the table of locations. A receiver has the class "R"."""

    CLASS = 7
    NUMBER = 8
    ADDRESS = 11
    # Each coordinate has four columns: degrees, minutes, seconds and hemisphere.
    LATITUDE = slice(19, 23)
    LONGITUDE = slice(23, 27)


class PA:
    """The columns of the table of paths, each of which joins a transmitter to a receiver."""

    TRANSMITTER_LOCATION = 7
    TRANSMITTER_ANTENNA = 8
    RECEIVER_LOCATION = 9


def read_rows(
    tables: Mapping[str, Opener],
    table: str,
    keys: Container[str] | None = None,
    *,
    result: ParsedFile,
    on_table: Callable[[str], None],
) -> Iterator[Row]:
    """Yield a table's rows at a fixed width: all of them, or only those of the given licences."""
    if table.lower() not in tables:
        return
    on_table(table)
    needed_width, read_width = _WIDTHS[table]
    last_width = 0
    # FR is read twice, first without keys. Its broken rows are counted only the second time.
    counts_broken_rows = keys is not None or table == "HD"
    with tables[table.lower()]() as stream:
        for record in _records(stream):
            text = record.decode("latin-1").strip(" \r\n\x1a")
            if not text:
                continue
            row = text.split("|")
            if not record.endswith(b"\n") and len(row) < max(last_width, needed_width):
                raise FileError(f"{table}.dat is cut off in its last row. Fetch it again.")
            if row[0] != table or len(row) < needed_width or not 0 < len(row[KEY]) <= 20:
                if counts_broken_rows:
                    result.skip("", f"a broken row of {table}.dat")
                continue
            last_width = len(row)
            if keys is None or row[KEY] in keys:
                cells = [" ".join(cell.replace("\0", "").split()) for cell in row]
                if table == "LO":
                    cells = _without_bars_in_address(cells)
                yield cells[:read_width] + [""] * (read_width - len(cells))


def _records(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield each record. A line that does not begin as a record does continues the one before."""
    record = stream.readline(_LONGEST_RECORD_BYTES).removeprefix(codecs.BOM_UTF8)
    while line := stream.readline(_LONGEST_RECORD_BYTES):
        # A last line with no line break is kept apart if it may be the stump of another record.
        is_stump = not line.endswith(b"\n") and record.startswith(line[:3])
        if _RECORD_START.match(line) or is_stump or len(record) > _LONGEST_RECORD_BYTES:
            yield record
            record = line
        elif line.strip(b" \r\n\x1a"):
            record += line
    yield record


def _without_bars_in_address(location: Row) -> Row:
    """Return a location's row with its position in the usual columns.

    Each bar in the address moves the position one column to the right. The letters of the two
    hemispheres show how far.
    """
    for shift in range(len(location) - LO.LONGITUDE.stop + 1):
        north_or_south = location[LO.LATITUDE.stop - 1 + shift]
        east_or_west = location[LO.LONGITUDE.stop - 1 + shift]
        if north_or_south in ("N", "S") and east_or_west in ("E", "W"):
            return location[: LO.ADDRESS] + location[LO.ADDRESS + shift :]
    return location
