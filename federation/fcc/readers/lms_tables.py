"""Stream the tables of an LMS dump, which is too large to read into memory."""

import codecs
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO

from federation.fcc.readers.base import FileError, decode

Row = dict[str, str]
Opener = Callable[[], IO[bytes]]

_RECORD_END = b"|^|"
_CHUNK_BYTES = 1 << 20
_LONGEST_RECORD_BYTES = 1 << 24


class Dump:
    """The tables of one dump. `on_table` is called with a table's name when its reading starts."""

    def __init__(self, tables: Mapping[str, Opener], on_table: Callable[[str], None]) -> None:
        self._tables = tables
        self._on_table = on_table
        # This counts each table's unreadable rows. A "|" in a field shifts the columns after it.
        self.malformed: Counter[str] = Counter()

    def has(self, table: str) -> bool:
        return table in self._tables

    def rows(
        self, table: str, needed: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[Row]:
        """Yield the named columns of each row. An optional column that is absent is empty.

        A table that the dump lacks has no rows.
        """
        if not self.has(table):
            return
        self._on_table(table)
        # A table may be read twice, and its rows must be counted once.
        self.malformed.pop(table, None)
        records = self._records(table)
        header = [name.strip().lower() for name in next(records, "").split("|")]
        if missing := [name for name in needed if name not in header]:
            raise FileError(f"{table}.dat is empty or lacks the columns {', '.join(missing)}.")
        indexes = [(name, header.index(name)) for name in (*needed, *optional) if name in header]
        absent = {name: "" for name in optional if name not in header}
        for record in records:
            values = record.split("|")
            if len(values) != len(header):
                self.malformed[table] += 1
                continue
            row = dict(absent)
            for name, index in indexes:
                value = values[index].strip()
                row[name] = "" if value == "null" else value
            yield row

    def _records(self, table: str) -> Iterator[str]:
        with self._tables[table]() as stream:
            rest = stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8)
            while chunk := stream.read(_CHUNK_BYTES):
                # Line breaks do not end records, because they occur inside fields too.
                *records, rest = (rest + chunk).translate(None, b"\r\n").split(_RECORD_END)
                if len(rest) > _LONGEST_RECORD_BYTES:
                    break
                for record in records:
                    yield record.decode() if record.isascii() else decode(record)
        if rest.strip(b" \t\x1a"):
            raise FileError(
                f"{table}.dat is cut off: its last record does not end in “|^|”. Fetch it again."
            )
