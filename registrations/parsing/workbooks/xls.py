"""Read an Excel workbook in the older .xls format."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from registrations.parsing.workbooks import number_formats
from registrations.parsing.workbooks.worksheets import Row, Worksheet


def read_xls(content: bytes) -> Iterator[Worksheet]:
    # With ragged rows, one stray cell does not make every row as long as its own.
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    epoch = number_formats.EPOCH_1904 if book.datemode else number_formats.EPOCH_1900
    codes = {key: each.format_str or "" for key, each in book.format_map.items()}
    codes |= number_formats.BUILT_IN_FORMATS
    writers = {
        index: number_formats.writer_for(codes.get(style.format_key, ""), epoch)
        for index, style in enumerate(book.xf_list)
    }
    for index in range(book.nsheets):
        sheet: Any = book.sheet_by_index(index)
        yield Worksheet(
            sheet.name,
            is_hidden=bool(sheet.visibility),
            rows=_rows(sheet, writers),
            merged=[
                (top + 1, end, left, right - 1) for top, end, left, right in sheet.merged_cells
            ],
            hidden_rows=[row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden],
            hidden_columns=[column for column, info in sheet.colinfo_map.items() if info.hidden],
        )
        book.unload_sheet(index)


def _rows(sheet: Any, writers: dict[int, number_formats.Writer]) -> Iterator[Row]:
    for index in range(sheet.nrows):
        cells = [_text(cell, writers) for cell in sheet.row(index)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield index + 1, cells


def _text(cell: Any, writers: dict[int, number_formats.Writer]) -> str:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return writers.get(cell.xf_index, number_formats.plain_number)(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value).replace(
        "\0", ""
    )
