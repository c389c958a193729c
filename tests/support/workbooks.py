"""Write small workbooks in each format."""

import io
from typing import NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import xlwt
from openpyxl import Workbook


class Formatted(NamedTuple):
    """A number, its format, and the text that a spreadsheet shows for it."""

    value: object
    code: str
    shown: str = ""


def workbook(*tabs, merged=(), hidden_rows=(), names=()):
    """Return the bytes of an .xlsx file. Each tab is a list of rows.

    ``merged`` and ``hidden_rows`` apply to the last tab. A merged range is its first and last row
    and its first and last column, all counted from 0, as the hidden rows are.
    """
    book = Workbook()
    for index, tab in enumerate(tabs):
        page = book.create_sheet(names[index] if names else None)
        for row, column, cell in _cells(tab):
            is_formatted = isinstance(cell, Formatted)
            written = page.cell(row + 1, column + 1, cell.value if is_formatted else cell)
            if is_formatted:
                written.number_format = cell.code
    for top, bottom, left, right in merged:
        page.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in hidden_rows:
        page.row_dimensions[row + 1].hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def old_workbook(tab, *, merged=(), hidden_rows=()):
    """Return the bytes of an .xls file."""
    book = xlwt.Workbook()
    page = book.add_sheet("List", cell_overwrite_ok=True)
    for top, bottom, left, right in merged:
        page.merge(top, bottom, left, right)
    for row, column, cell in _cells(tab):
        value, code, _ = cell if isinstance(cell, Formatted) else Formatted(cell, "General")
        page.write(row, column, value, xlwt.easyxf(num_format_str=code))
    for row in hidden_rows:
        page.row(row).hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def open_document(tab, *, merged=(), hidden_rows=(), repeats=1):
    """Return the bytes of an .ods file, in which each row stands ``repeats`` times."""
    spans = {
        (top, left): f't:number-rows-spanned="{bottom - top + 1}" '
        f't:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }

    def cell_xml(cell, span):
        if cell in ("", None):
            return "<t:table-cell/>"
        value, _, shown = cell if isinstance(cell, Formatted) else Formatted(cell, "", str(cell))
        number = "" if isinstance(value, str) else f'o:value-type="float" o:value="{value}"'
        lines = "".join(f"<x:p>{escape(line)}</x:p>" for line in shown.splitlines())
        return f"<t:table-cell {number} {span}>{lines}</t:table-cell>"

    rows = (
        f'<t:table-row t:number-rows-repeated="{repeats}" '
        f't:visibility="{"collapse" if row in hidden_rows else "visible"}">'
        + "".join(cell_xml(each, spans.get((row, at), "")) for at, each in enumerate(cells))
        + "</t:table-row>"
        for row, cells in enumerate(tab)
    )
    base = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<o:document-content xmlns:o="{base}:office:1.0" xmlns:t="{base}:table:1.0" '
        f'xmlns:x="{base}:text:1.0"><o:body><o:spreadsheet><t:table t:name="List">'
        f"{''.join(rows)}</t:table></o:spreadsheet></o:body></o:document-content>"
    )
    return zipped({"content.xml": content})


WRITERS = {"xlsx": workbook, "xls": old_workbook, "ods": open_document}


def zipped(members):
    with ZipFile(stream := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def unzipped(content):
    with ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _cells(tab):
    for row, cells in enumerate(tab):
        for column, cell in enumerate(cells):
            if cell not in ("", None):
                yield row, column, cell
