"""The tables of an LMS dump, streamed: the real one is gigabytes."""

import codecs
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import IO

from federation.fcc.readers.base import FileError, decode

Row = dict[str, str]
Opener = Callable[[], IO[bytes]]

_END = b"|^|"
_CHUNK_BYTES = 1 << 20
_LONGEST_RECORD_BYTES = 1 << 24


class Dump:
    def __init__(self, tables: Mapping[str, Opener], on_table: Callable[[str], None]) -> None:
        self._tables = tables
        self._on_table = on_table
        # A "|" typed into a field shifts the columns after it, so that row cannot be read.
        self.malformed: Counter[str] = Counter()

    def has(self, table: str) -> bool:
        return table in self._tables

    def rows(
        self, table: str, needed: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[Row]:
        """Only the named columns. A table that the dump lacks has no rows."""
        if not self.has(table):
            return
        self._on_table(table)
        records = self._records(table)
        header = [name.strip().lower() for name in next(records, "").split("|")]
        if missing := [name for name in needed if name not in header]:
            raise FileError(f"{table}.dat is empty or lacks the columns {', '.join(missing)}.")
        places = [(name, header.index(name)) for name in (*needed, *optional) if name in header]
        absent = {name: "" for name in optional if name not in header}
        for record in records:
            values = record.split("|")
            if len(values) != len(header):
                self.malformed[table] += 1
                continue
            row = {name: "" if (v := values[at].strip()) == "null" else v for name, at in places}
            yield row | absent if absent else row

    def _records(self, table: str) -> Iterator[str]:
        with self._tables[table]() as stream:
            rest = stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8)
            while chunk := stream.read(_CHUNK_BYTES):
                # Line breaks mean nothing: they occur inside fields too.
                *whole, rest = (rest + chunk).translate(None, b"\r\n").split(_END)
                if len(rest) > _LONGEST_RECORD_BYTES:
                    break
                for record in whole:
                    yield record.decode() if record.isascii() else decode(record)
        if rest.strip(b" \t\x1a"):
            raise FileError(
                f"{table}.dat is cut off: its last record does not end in “|^|”. Fetch it again."
            )
