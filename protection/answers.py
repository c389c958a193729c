"""What a look-up returns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from protection.editions import DeviceClass
from protection.geodesy import Position
from protection.reasons import Reason, Source
from protection.schedules import Span, gaps


class Device(NamedTuple):
    kind: DeviceClass
    # Above ground. It counts for a fixed device only.
    antenna_m: float = 0.0
    uncertainty_m: float = 0.0
    # The list is for a Mode I device that this one serves.
    serves_mode1: bool = False
    # The directive under which it gets no channels.
    barred_by: Source | None = None


class Allowance(NamedTuple):
    start: datetime
    end: datetime
    max_eirp_dbm: float


@dataclass(slots=True)
class ChannelAnswer:
    channel: int
    # At the start of the window; None when the channel is closed then.
    max_eirp_dbm: float | None
    schedule: Sequence[Allowance]
    restrictions: Sequence[Reason]

    @property
    def available(self) -> bool:
        return self.max_eirp_dbm is not None

    @property
    def reasons(self) -> list[Reason]:
        """Closures first. A site's many points, or a station's transmitters, speak once."""
        distinct = {(r.rule, r.source.name, tuple(r.channels)): r for r in self.restrictions}
        return sorted(
            distinct.values(),
            key=lambda r: (r.max_eirp_dbm is not None, not r.occupies, r.rule, r.source.name),
        )


@dataclass(slots=True)
class Answer:
    edition: str
    position: Position
    device: Device
    window: Span
    # None where the terrain is not known.
    ground_haat_m: float | None
    reserved: tuple[int, ...]
    channels: list[ChannelAnswer]


def channel_answers(
    channels: Iterable[int], reasons: Iterable[Reason], full_dbm: float, window: Span
) -> list[ChannelAnswer]:
    """The lowest power that the permanent reasons leave, whenever no timed one closes a channel."""
    by_channel: dict[int, list[Reason]] = defaultdict(list)
    for reason in reasons:
        for channel in reason.channels:
            by_channel[channel].append(reason)
    throughout = (Allowance(window.start, window.end, full_dbm),)
    return [
        _restricted(channel, by_channel[channel], full_dbm, window)
        if channel in by_channel
        else ChannelAnswer(channel, full_dbm, throughout, ())
        for channel in channels
    ]


def _restricted(
    channel: int, reasons: Sequence[Reason], full_dbm: float, window: Span
) -> ChannelAnswer:
    power, timed = full_dbm, []
    for reason in reasons:
        if reason.spans is not None:
            timed.append(reason)
        elif reason.max_eirp_dbm is None:
            return ChannelAnswer(channel, None, (), reasons)
        elif reason.max_eirp_dbm < power:
            power = reason.max_eirp_dbm
    if not timed:
        return ChannelAnswer(channel, power, (Allowance(window.start, window.end, power),), reasons)
    busy = [span for reason in timed for span in reason.spans or ()]
    schedule = [Allowance(start, end, power) for start, end in gaps(busy, window)]
    free_now = schedule and schedule[0].start == window.start
    return ChannelAnswer(channel, power if free_now else None, schedule, reasons)
