"""Make a large LMS dump by copying the sample, with new ids for each copy's stations."""

import re
import zipfile
from pathlib import Path

_END = b"|^|"
_FACILITY_ID = re.compile(rb"(afac_)?facility_id")
_ROW_ID = re.compile(rb"\w*(record|application|filing_version)_id")


def multiply_dump(sample: Path, path: Path, times: int) -> Path:
    with (
        zipfile.ZipFile(sample) as small,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as large,
    ):
        for name in small.namelist():
            lines = small.read(name).split(_END)[:-1]
            header, *rows = (line.strip().split(b"|") for line in lines)
            with large.open(name, "w") as table:
                table.write(_line(header))
                for copy in range(times):
                    table.write(b"".join(_line(_renumbered(header, row, copy)) for row in rows))
    return path


def _renumbered(header: list[bytes], row: list[bytes], copy: int) -> list[bytes]:
    return [
        _renumbered_value(column, value, copy) for column, value in zip(header, row, strict=False)
    ]


def _renumbered_value(column: bytes, value: bytes, copy: int) -> bytes:
    if value.isdigit() and _FACILITY_ID.fullmatch(column):
        return b"%d" % (int(value) + copy * 10**8)
    return b"%s%d" % (value, copy) if value and _ROW_ID.fullmatch(column) else value


def _line(row: list[bytes]) -> bytes:
    return b"|".join(row) + _END + b"\r\n"
