"""Download any list as CSV, or as GeoJSON or KML if its rows have a place."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from django.http import StreamingHttpResponse
from shapely.geometry.base import BaseGeometry

from portal.downloads import geofiles
from portal.downloads.files import CSV, attachment, csv_chunks

Row = TypeVar("Row")


@dataclass(frozen=True)
class ListDownload(Generic[Row]):
    """The columns of a list's download, and the name of its file."""

    name: str
    # A function that returns a row's cells, keyed by heading.
    cells: Callable[[Row], dict[str, object]]
    # A function that returns a row's shape. Only a list that has one offers GeoJSON and KML.
    geometry: Callable[[Row], BaseGeometry] | None = None

    @property
    def formats(self) -> tuple[str, ...]:
        return ("csv", *geofiles.FORMATS) if self.geometry else ("csv",)

    def response(self, rows: Iterable[Row], suffix: str = "csv") -> StreamingHttpResponse:
        if self.geometry and suffix in geofiles.FORMATS:
            write, content_type = geofiles.FORMATS[suffix]
            places = ((self.geometry(row), self.cells(row)) for row in rows)
            return attachment(write(places), f"{self.name}.{suffix}", content_type)
        return attachment(csv_chunks(self._lines(rows)), f"{self.name}.csv", CSV)

    def _lines(self, rows: Iterable[Row]) -> Iterator[Iterable[object]]:
        for number, cells in enumerate(map(self.cells, rows)):
            if number == 0:
                yield cells.keys()
            yield cells.values()
