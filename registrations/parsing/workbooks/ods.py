"""Read a workbook in the OpenDocument format, .ods."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any
from zipfile import ZipFile

from registrations.parsing.workbooks import number_formats
from registrations.parsing.workbooks.archives import attributes, elements, local_name
from registrations.parsing.workbooks.worksheets import MAX_COLUMNS, Row, Worksheet, put_cell

MAIN_PART = "content.xml"

_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}


def read_ods(archive: ZipFile) -> Iterator[Worksheet]:
    hidden_styles = set()
    stream = elements(archive, MAIN_PART, "style", "table-column", "table-row")
    for table, group in groupby(stream, lambda each: next(each.iterancestors("{*}table"), None)):
        if table is None:
            hidden_styles = {attributes(each)["name"] for each in group if _hides_table(each)}
        else:
            own = attributes(table)
            tab = Worksheet(own["name"], is_hidden=own.get("style-name") in hidden_styles)
            tab.rows = _rows(group, tab)
            yield tab


def _hides_table(style: Any) -> bool:
    properties = style.iterchildren("{*}table-properties")
    return any(attributes(each).get("display") == "false" for each in properties)


def _rows(columns_and_rows: Iterator[Any], tab: Worksheet) -> Iterator[Row]:
    columns = 0
    number = 1
    for element in columns_and_rows:
        own = attributes(element)
        is_hidden = own.get("visibility", "visible") != "visible"
        if local_name(element) == "table-column":
            last = min(columns + int(own.get("number-columns-repeated", 1)), MAX_COLUMNS)
            tab.hidden_columns += range(columns, last) if is_hidden else ()
            columns = last
            continue
        end = number + int(own.get("number-rows-repeated", 1))
        if cells := _cells(element, number, tab):
            for repeated in range(number, end):
                tab.hidden_rows += [repeated] * is_hidden
                yield repeated, cells
        number = end


def _cells(row: Any, number: int, tab: Worksheet) -> list[str]:
    cells: list[str] = []
    index = 0
    for cell in row:
        own = attributes(cell)
        end = index + int(own.get("number-columns-repeated", 1))
        # A covered cell is under a merged one, so nobody sees what it holds.
        if local_name(cell) == "table-cell" and (text := _text(cell, own)):
            for repeated in range(index, end):
                put_cell(cells, repeated, text)
            height, width = (
                int(own.get(f"number-{each}-spanned", 1)) for each in ("rows", "columns")
            )
            if height > 1 or width > 1:
                tab.merged.append((number, number + height - 1, index, index + width - 1))
        index = end
    return cells


def _text(cell: Any, own: dict[str, str]) -> str:
    """Return a cell's whole value, with whatever its shown text adds to it."""
    shown = "\n".join(map(_paragraph, cell.iterchildren("{*}p")))
    if own.get("value-type") == "error":
        return shown if shown.startswith("#") else "#N/A"
    if "value" in own:
        code = number_formats.format_like(shown)
        value = float(own["value"])
        # Only a negative number's appearance is known, so it serves for both signs.
        return number_formats.writer_for(f"{code};{code}")(value)
    symbols = "h" if re.search(r"(?<![\d:])\d:", shown) else "hh"
    if found := _DURATION.fullmatch(own.get("time-value", "")):
        hours, minutes, seconds = map(float, found.groups())
        return _clock(hours * 3600 + minutes * 60 + seconds, symbols, shown)
    if "date-value" in own:
        moment = datetime.fromisoformat(own["date-value"])
        seconds = moment.hour * 3600 + moment.minute * 60 + moment.second
        clock = _clock(seconds, "hh", shown) if seconds or ":" in shown else ""
        return f"{moment.date()} {clock}".strip()
    if "formula" in own and "value-type" not in own and not len(cell):
        return "#N/A"
    return shown or own.get("string-value", "")


def _clock(seconds: float, symbols: str, shown: str) -> str:
    ending = number_formats.words_after_time(shown) if ":" in shown else ""
    if re.match(r"(?i)[ap]m\b", ending):
        # The hour is written as it is shown, before its AM or PM.
        seconds = (seconds - 3600) % (12 * 3600) + 3600
        symbols = "h"
    return number_formats.write_clock(seconds, symbols, ending)


def _paragraph(element: Any) -> str:
    parts = [_SPACES.get(local_name(element), ""), element.text or ""]
    for child in element:
        parts += [_paragraph(child), child.tail or ""]
    return "".join(parts)
