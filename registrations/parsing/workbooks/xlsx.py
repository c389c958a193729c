"""Read an Excel workbook in the .xlsx format (ECMA-376)."""

import posixpath
import re
from collections.abc import Iterator
from functools import cache
from typing import Any
from zipfile import ZipFile

from registrations.parsing.workbooks import number_formats
from registrations.parsing.workbooks.archives import attributes, elements, local_name
from registrations.parsing.workbooks.worksheets import MAX_COLUMNS, Row, Worksheet, put_cell

MAIN_PART = "xl/workbook.xml"

_TRUE = ("1", "true")
_RANGE = re.compile(r"([A-Z]+)(\d+):([A-Z]+)(\d+)")
# XML cannot hold a control character, so a carriage return is written _x000D_.
_ESCAPED_CONTROL = re.compile(r"_x00([01][0-9A-F])_")
# A program other than Excel may save a formula without its result.
_NO_RESULT = "#N/A"


def read_xlsx(archive: ZipFile) -> Iterator[Worksheet]:
    paths = {}
    parts = {}
    for relation in elements(archive, "xl/_rels/workbook.xml.rels", "Relationship"):
        path = posixpath.normpath(posixpath.join("xl", relation.get("Target"))).lstrip("/")
        paths[relation.get("Id")] = path
        parts[relation.get("Type").rpartition("/")[2]] = path
    reader = _Reader(archive, parts)
    for sheet in list(map(attributes, elements(archive, MAIN_PART, "sheet"))):
        tab = Worksheet(sheet["name"], is_hidden=sheet.get("state", "visible") != "visible")
        tab.rows = reader.rows(paths.get(sheet["id"], ""), tab)
        yield tab


class _Reader:
    """Holds the texts and the formats that a workbook's tabs share."""

    def __init__(self, archive: ZipFile, parts: dict[str, str]) -> None:
        self._archive = archive
        strings = elements(archive, parts.get("sharedStrings", "xl/sharedStrings.xml"), "si")
        self._strings = list(map(_rich_text, strings))
        properties = elements(archive, MAIN_PART, "workbookPr")
        is_1904 = any(each.get("date1904") in _TRUE for each in properties)
        epoch = number_formats.EPOCH_1904 if is_1904 else number_formats.EPOCH_1900
        codes = dict(number_formats.BUILT_IN_FORMATS)
        self._writers = {}
        for group in elements(archive, parts.get("styles", "xl/styles.xml"), "numFmts", "cellXfs"):
            for index, each in enumerate(group.iterchildren("{*}numFmt", "{*}xf")):
                number = int(each.get("numFmtId", 0))
                if local_name(each) == "numFmt":
                    codes[number] = each.get("formatCode", "")
                else:
                    self._writers[str(index)] = number_formats.writer_for(
                        codes.get(number, ""), epoch
                    )

    def rows(self, path: str, tab: Worksheet) -> Iterator[Row]:
        number = 0
        for element in elements(self._archive, path, "row", "col", "mergeCell"):
            name = local_name(element)
            is_hidden = element.get("hidden") in _TRUE
            if name == "row":
                number = int(element.get("r", number + 1))
                if cells := self._cells(element):
                    tab.hidden_rows += [number] * is_hidden
                    yield number, cells
            elif name == "col" and is_hidden:
                last = min(int(element.get("max")), MAX_COLUMNS)
                tab.hidden_columns += range(int(element.get("min")) - 1, last)
            elif found := _RANGE.fullmatch(element.get("ref", "")):
                left, top, right, bottom = found.groups()
                tab.merged.append((int(top), int(bottom), _index_of(left), _index_of(right)))

    def _cells(self, row: Any) -> list[str]:
        cells: list[str] = []
        index = -1
        for cell in row:
            address = cell.get("r")
            index = _index_of(address.rstrip("0123456789")) if address else index + 1
            if len(cell) and (text := self._text(cell)):
                put_cell(cells, index, text)
        return cells

    def _text(self, cell: Any) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_rich_text, cell.iterchildren("{*}is")))
        # Nearly every cell has only a value, and searching for it would double the time.
        has_only_value = len(cell) == 1 and cell[0].tag.endswith("}v")
        value: str | None = cell[0].text if has_only_value else cell.findtext("{*}v")
        if not value:
            return _NO_RESULT if kind == "n" and cell.findtext("{*}f") else ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "n":
            return self._writers.get(cell.get("s", "0"), number_formats.plain_number)(float(value))
        return str(value in _TRUE) if kind == "b" else value


def _rich_text(element: Any) -> str:
    """Return the text of a string's runs, without the phonetic ones."""
    if len(element) == 1 and element[0].tag.endswith("}t"):
        text = element[0].text or ""
    else:
        runs = (*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t"))
        text = "".join(each.text or "" for each in runs)
    if "_x00" in text:
        return _ESCAPED_CONTROL.sub(lambda found: "\r" if found[1] == "0D" else " ", text)
    return text


@cache
def _index_of(letters: str) -> int:
    """Return the index of a column such as “AB”."""
    if not re.fullmatch(r"[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no proper address")
    return sum((ord(each) - 64) * 26**at for at, each in enumerate(letters.upper()[::-1])) - 1
