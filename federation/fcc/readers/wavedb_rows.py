"""Split the CSV files of WaveDB's public export into rows, so that one bad row spoils no other."""

import csv
import re
from collections.abc import Callable, Iterator

from federation.fcc.readers.base import FileError, RecordError, parse_number, parse_optional_number
from protection.geodesy import Position

Row = dict[str, str]

_MISSING = ("null", "n/a", "nan")
_PATTERN_POINT = re.compile(r"-?[\d.]+:[\d.]+(,|$)")
_OPEN_LIST = re.compile(r',"[-\d.:,]*$')
_LINE_BREAK = re.compile(r"\r\n?|\n")


def columns_of(text: str) -> list[str]:
    """Return the names in the first line of the text, in lower case."""
    header = _LINE_BREAK.split(text.lstrip(), maxsplit=1)[0]
    return [name.strip(' "').lower() for name in header.split(",")]


def has_its_columns(text: str) -> bool:
    """Return whether the text names columns that only this export has, in any layout."""
    return re.search(r"\b(channel_number|centre_frequency_hz)\b", text, re.IGNORECASE) is not None


def rows(text: str) -> Iterator[Row]:
    """Yield each row by its columns' names. A missing value is empty.

    Each line is parsed alone, so that a stray quote cannot swallow the rows after it.
    """
    columns = columns_of(text)
    lines = _rejoined(_LINE_BREAK.split(text.lstrip())[1:], len(columns))
    for number, line in enumerate(lines, 1):
        if not line.strip(", \t\x1a"):
            continue
        cells = _split(line, columns)
        is_unfinished = len(cells) < len(columns) or (
            line.count('"') % 2 and _OPEN_LIST.search(line)
        )
        if is_unfinished and number == len(lines):
            raise FileError("Its last row is cut off. Fetch the file again.")
        values = ["" if cell.strip().lower() in _MISSING else cell.strip() for cell in cells]
        yield dict.fromkeys(columns, "") | dict(zip(columns, values, strict=False))


def _rejoined(lines: list[str], width: int) -> list[str]:
    """Return the lines, with each row that has a line break in a quoted value made one again."""
    joined: list[str] = []
    for line in lines:
        is_rest = joined and joined[-1].count('"') % 2 and line.count('"') % 2
        if is_rest and len(_cells(f"{joined[-1]} {line}") or ()) == width:
            joined[-1] += f" {line}"
        else:
            joined.append(line)
    return joined


def _cells(line: str) -> list[str] | None:
    """Return a line's cells, or None if its quotes are wrong."""
    try:
        return next(csv.reader([line], strict=True))
    except csv.Error:
        return None


def _split(line: str, columns: list[str]) -> list[str]:
    """Return a line's cells. Commas that were left unquoted go back into the likeliest cell."""
    line = line.replace("\0", "")
    cells = _cells(line) or line.replace('"', "").split(",")
    while len(cells) > len(columns) and all(map(_PATTERN_POINT.match, cells[-2:])):
        cells[-2:] = [",".join(cells[-2:])]
    if len(cells) > len(columns) and "antenna_pattern" in columns and "city" in columns:
        city = slice(columns.index("city"), columns.index("city") + len(cells) - len(columns) + 1)
        cells[city] = [",".join(cells[city])]
    if len(cells) > len(columns):
        last = slice(len(columns) - 1, None)
        cells[last] = [",".join(filter(None, cells[last]))]
    return cells


def number_or_none(row: Row, column: str) -> float | None:
    """Return the column's number, or None if it is missing or cannot be read."""
    try:
        return parse_optional_number(row.get(column, ""), column)
    except RecordError:
        return None


def position_of(row: Row, note_repair: Callable[[str], None], end: str = "") -> Position:
    """Return the position in the row's columns that begin with ``end``, or raise `RecordError`."""
    latitude = parse_number(row[f"{end}latitude"], "latitude")
    longitude = parse_number(row[f"{end}longitude"], "longitude")
    if abs(latitude) > 90 or abs(longitude) > 180 or latitude == longitude == 0:
        raise RecordError("its position is impossible")
    # Only the Marianas, Wake Island and the far Aleutians lie east of Greenwich.
    if 50 < longitude < 140 or (latitude > 25 and 140 <= longitude < 170):
        note_repair("a longitude without its minus sign is taken as west")
        longitude = -longitude
    return Position(round(latitude, 7), round(longitude, 7))
