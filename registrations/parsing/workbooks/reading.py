"""Read a workbook of any format into values that can pass between processes."""

import io
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from registrations.parsing.text import OverLimitError, UnreadableError
from registrations.parsing.workbooks.worksheets import MAX_UNPACKED_BYTES, SizeCheck, Worksheet

# The first bytes of an .xlsx or .ods file, and of an .xls file.
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(content: bytes) -> Iterator[Any]:
    """Yield each visible tab's rows, and after them the other fields of its `Worksheet`."""
    size = SizeCheck()
    try:
        for tab in _worksheets(content):
            for row in () if tab.is_hidden else tab.rows:
                size.add(row[1])
                yield row
            yield {name: value for name, value in vars(tab).items() if name != "rows"}
    except (UnreadableError, MemoryError):
        raise
    # A damaged file can raise nearly anything, in the zip, XML and Excel libraries or here.
    except Exception as error:
        raise UnreadableError(
            f"This workbook is damaged or has a password ({ascii(str(error)[:100])[1:-1]}). "
            "Open it, and save it again as .xlsx or CSV."
        ) from None


def _worksheets(content: bytes) -> Iterator[Worksheet]:
    # These import libraries that only the isolated process needs.
    from registrations.parsing.workbooks import ods, xls, xlsx

    if content.startswith(_OLD_EXCEL):
        return xls.read_xls(content)
    archive = ZipFile(io.BytesIO(content))
    if sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise OverLimitError(
            f"A workbook may unpack to {MAX_UNPACKED_BYTES:,} bytes. Save it as CSV, or split it."
        )
    if xlsx.MAIN_PART in archive.namelist():
        return xlsx.read_xlsx(archive)
    if ods.MAIN_PART in archive.namelist():
        return ods.read_ods(archive)
    raise UnreadableError("This is not an .xlsx or .ods workbook. Save it as one, or as CSV.")
