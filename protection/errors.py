"""Missing data. This is apart from the engine, so that using it does not import numpy."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple


class GapCode(StrEnum):
    STATIONS = "stations"
    FOREIGN_STATIONS = "foreign_stations"
    TERRAIN = "terrain"
    COARSE_TERRAIN = "coarse_terrain"
    LINKS = "links"
    LAND_MOBILE = "land_mobile"
    PEER = "peer"
    LICENSEES_600MHZ = "licensees_600mhz"


class Gap(NamedTuple):
    """Something that an answer depends on and the database lacks."""

    code: GapCode
    detail: str


def gaps_as_json(gaps: Sequence[Gap]) -> list[dict[str, str]]:
    return [{"code": code, "detail": detail} for code, detail in gaps]


class MissingDataError(Exception):
    """A refusal to answer without the data: an unchecked channel is never "free"."""

    def __init__(self, detail: str, gaps: Sequence[Gap] = ()) -> None:
        super().__init__(detail)
        self.gaps = gaps
