"""Why a channel is closed or reduced."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from protection.schedules import Span


class SourceKind(StrEnum):
    STATION = "station"
    REGISTRATION = "registration"
    FACILITY = "facility"
    ORDER = "order"
    RULE = "rule"


class Source(NamedTuple):
    """What is protected. Its name is a call sign, a place or a registration's id."""

    kind: SourceKind
    id: str
    name: str


ANTENNA = Source(SourceKind.RULE, "antenna", "Antenna height")
GROUND = Source(SourceKind.RULE, "ground", "Ground height")


@dataclass(slots=True)
class Reason:
    channels: Sequence[int]
    rule: str
    source: Source
    # Most answers go to devices, which never read the sentence, so it is put together on demand.
    template: str
    figures: tuple[object, ...] = ()
    # The power still allowed; None closes the channel.
    max_eirp_dbm: float | None = None
    # The channel is not vacant: a permanent service bars even a modest device from it, co-channel.
    occupies: bool = False
    # When it holds; None is always.
    spans: Sequence[Span] | None = None

    @property
    def detail(self) -> str:
        return self.template.format(*self.figures, name=self.source.name)


def occupied_by(reasons: Iterable[Reason]) -> set[int]:
    return {channel for reason in reasons if reason.occupies for channel in reason.channels}
