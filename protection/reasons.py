"""The reasons why a look-up closes a channel or lowers its power limit."""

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
    """The cause of a restriction, such as a station, a registration or a directive.

    Its name is shown to users: a call sign, a place or a registration's id, for example.
    """

    kind: SourceKind
    id: str
    name: str


ANTENNA = Source(SourceKind.RULE, "antenna", "Antenna height")
GROUND = Source(SourceKind.RULE, "ground", "Ground height")


@dataclass(slots=True)
class Reason:
    """One restriction on some channels, with its cause and the paragraph of the rule behind it."""

    channels: Sequence[int]
    rule: str
    source: Source
    # `detail` fills the template with the figures on demand, because most answers go to devices,
    # which never read the sentence.
    template: str
    figures: tuple[object, ...] = ()
    # This is the power that is still allowed. None closes the channels.
    max_eirp_dbm: float | None = None
    # This is true if the channel is not vacant: a permanent service on that same channel restricts
    # even a low, weak device.
    occupies: bool = False
    # The reason applies only during these spans. None means always.
    spans: Sequence[Span] | None = None

    @property
    def detail(self) -> str:
        """Return the sentence that explains the restriction to a person."""
        return self.template.format(*self.figures, name=self.source.name)


def occupied_by(reasons: Iterable[Reason]) -> set[int]:
    """Return the channels that the reasons show not to be vacant."""
    return {channel for reason in reasons if reason.occupies for channel in reason.channels}
