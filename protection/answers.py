"""What a look-up returns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from protection.channels import Band, Slot
from protection.devices import Device
from protection.geodesy import Position
from protection.reasons import Reason
from protection.schedules import Span, gaps
from protection.terrain import Terrain


class Allowance(NamedTuple):
    start: datetime
    end: datetime
    max_eirp_dbm: float


@dataclass(slots=True)
class ChannelAnswer:
    slot: Slot
    # At the start of the window; None when the channel is closed then.
    max_eirp_dbm: float | None
    schedule: Sequence[Allowance]
    restrictions: Sequence[Reason]

    @property
    def channel(self) -> int | None:
        return self.slot.channel

    @property
    def available(self) -> bool:
        return self.max_eirp_dbm is not None

    @property
    def reasons(self) -> list[Reason]:
        """Closures first. A site's many points, or a station's transmitters, speak once."""
        distinct = {
            (r.rule, r.source.name, tuple(r.channels), r.max_eirp_dbm): r
            for r in self.restrictions
            if r.max_eirp_dbm is None or r.max_eirp_dbm < self.slot.max_eirp_dbm
        }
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
    terrain: Terrain
    reserved: tuple[int, ...]
    # None for a device or an edition to which that makes no difference.
    less_congested: tuple[Band, ...] | None
    channels: list[ChannelAnswer]

    @property
    def ground_haat_m(self) -> float | None:
        """None where the terrain is not known. Worked out on demand, as no device reads it."""
        return self.terrain.ground_haat_m(self.position)


def channel_answers(
    slots: Iterable[Slot], reasons: Iterable[Reason], window: Span
) -> list[ChannelAnswer]:
    """The lowest power that the permanent reasons leave, whenever no timed one closes a channel."""
    by_channel: dict[int, list[Reason]] = defaultdict(list)
    for reason in reasons:
        for channel in reason.channels:
            by_channel[channel].append(reason)
    throughout, answers = _Throughout(window), []
    for slot in slots:
        number, _, _, overlaps, power = slot
        found = by_channel.get(number) if number else [r for c in overlaps for r in by_channel[c]]
        answers.append(
            _restricted(slot, found, throughout)
            if found
            else ChannelAnswer(slot, power, throughout[power], ())
        )
    return answers


class _Throughout(dict[float, Sequence[Allowance]]):
    """By power, the schedule that most channels share."""

    def __init__(self, window: Span) -> None:
        self.window = window

    def __missing__(self, power: float) -> Sequence[Allowance]:
        return self.setdefault(power, (Allowance(*self.window, power),))


def _restricted(slot: Slot, reasons: Sequence[Reason], throughout: _Throughout) -> ChannelAnswer:
    power, timed, window = slot.max_eirp_dbm, [], throughout.window
    for reason in reasons:
        if reason.spans is not None:
            timed.append(reason)
        elif reason.max_eirp_dbm is None:
            return ChannelAnswer(slot, None, (), reasons)
        elif reason.max_eirp_dbm < power:
            power = reason.max_eirp_dbm
    if not timed:
        return ChannelAnswer(slot, power, throughout[power], reasons)
    busy = [span for reason in timed for span in reason.spans or ()]
    schedule = [Allowance(start, end, power) for start, end in gaps(busy, window)]
    free_now = schedule and schedule[0].start == window.start
    return ChannelAnswer(slot, power if free_now else None, schedule, reasons)
